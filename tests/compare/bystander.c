/* A library that is no allocator. */
int bystander;
