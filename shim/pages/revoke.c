#include "pages/revoke.h"

#include "base/notice.h"
#include "base/settings.h"
#include "base/sys.h"
#include "pages/uffd.h"

#include <errno.h>
#include <sys/sysinfo.h>

static _Atomic enum back_end current;

const char *back_end_name(enum back_end back_end)
{
    static const char *const names[] = {[REVOKE_AUTO] = "auto",
                                        [REVOKE_GUARD] = "guard",
                                        [REVOKE_UFFD] = "uffd",
                                        [REVOKE_MPROTECT] = "mprotect",
                                        [REVOKE_NONE] = "none"};
    return names[back_end];
}

enum back_end revoke_back_end(void)
{
    return atomic_load_explicit(&current, memory_order_relaxed);
}

error_number revoke_register(enum back_end back_end, uintptr_t address, size_t size)
{
    return back_end == REVOKE_UFFD ? uffd_register(address, size) : 0;
}

error_number revoke_populate(enum back_end back_end, uintptr_t address, size_t size)
{
    if (back_end == REVOKE_UFFD)
        return uffd_map(address, size);
    /* Shared memory is mapped writable even for a read. If this fails, pages fault in singly. */
    memory_advise(address, size, MADV_POPULATE_READ);
    return 0;
}

error_number revoke_pages(enum back_end back_end, uintptr_t address, size_t size)
{
    switch (back_end) {
    case REVOKE_GUARD:
        return memory_advise(address, size, MADV_GUARD_INSTALL);
    case REVOKE_UFFD:
        return memory_advise(address, size, MADV_DONTNEED);
    case REVOKE_MPROTECT:
        return memory_protect(address, size, PROT_NONE);
    default:
        return ENOSYS;
    }
}

bool revoke_in_place(uintptr_t address, size_t size)
{
    static atomic_bool is_refused, has_worked;
    if (is_refused || settings()->revoke > REVOKE_GUARD)
        return false;
    error_number error = revoke_pages(REVOKE_GUARD, address, size);
    if (error == EINVAL && memory_unlock(address, size) == 0)
        error = revoke_pages(REVOKE_GUARD, address, size);
    is_refused = error ? error != ENOMEM : !has_worked && sys_readable(address);
    if (error || is_refused)
        return false;
    atomic_store_explicit(&has_worked, true, memory_order_relaxed);
    return true;
}

bool revoke_swap_is_on(void)
{
    struct sysinfo system = {0};
    return SYS(sysinfo, &system) == 0 && system.totalswap > 0;
}

static bool revokes(enum back_end back_end, char *page)
{
    uintptr_t address = (uintptr_t)page;
    *(volatile char *)page = 1;
    memory_unlock(address, page_size());
    if (back_end == REVOKE_UFFD && !uffd_is_intact() && uffd_open() != 0)
        return false;
    /* Emulators accept advice that they ignore, so see that the page has really gone. */
    return revoke_register(back_end, address, page_size()) == 0 &&
           revoke_populate(back_end, address, page_size()) == 0 &&
           revoke_pages(back_end, address, page_size()) == 0 && !sys_readable(address);
}

static bool works(enum back_end back_end)
{
    if (back_end == REVOKE_UFFD && revoke_swap_is_on())
        return false;
    char *page = memory_map_shared(page_size());
    /* Without memory to try it on, the limit is elsewhere and is reported there. */
    if (!page)
        return back_end != REVOKE_UFFD || uffd_is_intact() || uffd_open() == 0;
    bool result = revokes(back_end, page);
    memory_unmap((uintptr_t)page, page_size());
    return result;
}

static void choose_from(enum back_end first)
{
    enum back_end candidate = first;
    while (candidate != REVOKE_NONE && !works(candidate))
        candidate++;
    enum back_end wanted = settings()->revoke;
    if (candidate == REVOKE_NONE)
        WARN_ONCE("the system refuses every way to revoke a page, so only some blocks trap, as "
                  "with --mode=adaptive; "
                  "allow madvise or mprotect in the seccomp policy");
    else if (wanted != REVOKE_AUTO && candidate != wanted)
        WARN_ONCE("the system refuses revoke=%s%s; using %s", back_end_name(wanted),
                  wanted == REVOKE_UFFD && revoke_swap_is_on() ? ", which cannot work with swap"
                                                               : "",
                  back_end_name(candidate));
    current = candidate;
}

enum back_end revoke_choose(void)
{
    if (current == REVOKE_AUTO)
        choose_from(settings()->revoke == REVOKE_AUTO ? REVOKE_GUARD : settings()->revoke);
    return current;
}

bool revoke_give_up(enum back_end failed)
{
    if (current == failed && failed != REVOKE_NONE && !works(failed))
        choose_from(failed + 1);
    return current != failed;
}

void revoke_reopen(void)
{
    if (current == REVOKE_UFFD && uffd_open() != 0)
        choose_from(REVOKE_MPROTECT);
}
