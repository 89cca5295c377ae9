#ifndef DANGLE_INTERCEPT_BINDING_H
#define DANGLE_INTERCEPT_BINDING_H

/* Points libc's own symbols at our functions, for code that looks in libc before it looks at us:
 * RTLD_DEEPBIND plugins, and dlsym on a library's handle. */
void binding_redirect_libc(void);

#endif
