/* Running the destructor of a C++ object. Hold no lock. */
#ifndef DANGLE_API_TYPED_DESTRUCTOR_H
#define DANGLE_API_TYPED_DESTRUCTOR_H

#include "api/handle/table.h"

/* For a dying block with STATE_OBJECT. Does nothing the second time. */
void destructor_run(dg_handle h);

/* Forgets the destructors that are in there. */
void destructors_forget_library(struct range library);

#endif
