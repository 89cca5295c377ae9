/* The two functions of libgcc_s that our cleanups need when an exception passes. Linking to it
 * would load the system's copy ahead of a newer one that the program's libraries bring. */
#include "elf/lookup.h"

#include <unwind.h>

// NOLINTBEGIN(bugprone-reserved-identifier): the ABI's names
_Unwind_Reason_Code personality(int version, _Unwind_Action actions, uint64_t kind,
                                struct _Unwind_Exception *exception,
                                struct _Unwind_Context *context) __asm__("__gcc_personality_v0");
void resume(struct _Unwind_Exception *exception) __asm__("_Unwind_Resume");

_Unwind_Reason_Code personality(int version, _Unwind_Action actions, uint64_t kind,
                                struct _Unwind_Exception *exception,
                                struct _Unwind_Context *context)
{
    __typeof__(personality) *theirs =
        (__typeof__(personality) *)lookup_elsewhere("__gcc_personality_v0");
    return theirs ? theirs(version, actions, kind, exception, context) : _URC_CONTINUE_UNWIND;
}
// NOLINTEND(bugprone-reserved-identifier)

/* Only after their personality routine has run a cleanup. */
void resume(struct _Unwind_Exception *exception)
{
    ((__typeof__(resume) *)lookup_elsewhere("_Unwind_Resume"))(exception);
}
