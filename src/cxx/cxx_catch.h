#pragma once

/* try { return body(context); } catch (...) { return NULL; } */
void *cxx_catch(void *(*body)(const void *context), const void *context);
