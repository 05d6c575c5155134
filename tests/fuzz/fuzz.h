/* What the fuzzers share. fuzz.c also makes a failed REQUIRE abort. */
#pragma once

/* The first call notes the settings, and later ones put them back. That is not quite starting
 * afresh: a setting that was changed counts as chosen from then on. */
void reset_settings(void);
