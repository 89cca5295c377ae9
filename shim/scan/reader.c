#include "scan/reader.h"

#include "base/sys.h"
#include "elf/loaded.h"
#include "report/unchecked.h"

#include <fcntl.h>
#include <string.h>
#include <sys/ioctl.h>

/* Bits of a /proc/PID/pagemap entry. */
#define PAGE_PRESENT ((uint64_t)1 << 63)
#define PAGE_SWAPPED ((uint64_t)1 << 62)
#define PAGE_OF_FILE ((uint64_t)1 << 61)

#define PAGES_AT_ONCE 4096

/* Nothing shows which pages of shared memory are in swap, so up to this size all are read. */
#define SMALL_SHARED (16 * MIB)

static struct {
    long pagemap, memory;
    bool has_missed;
    uintptr_t readable_pages[4096];
} reader;

void reader_open(void)
{
    memset(&reader, 0, sizeof reader);
    reader.pagemap = SYS(openat, AT_FDCWD, "/proc/thread-self/pagemap", O_RDONLY | O_CLOEXEC);
    reader.memory = SYS(openat, AT_FDCWD, "/proc/thread-self/mem", O_RDONLY | O_CLOEXEC);
}

bool reader_close(void)
{
    if (reader.pagemap >= 0)
        SYS(close, reader.pagemap);
    if (reader.memory >= 0)
        SYS(close, reader.memory);
    if (reader.has_missed)
        unchecked_note("pointers in inaccessible pages", "/proc/self/mem cannot be opened");
    return !reader.has_missed;
}

static bool is_readable(uintptr_t page)
{
    uintptr_t *known = &reader.readable_pages[page / page_size() % COUNT_OF(reader.readable_pages)];
    if (*known != page && !sys_readable(page))
        return false;
    *known = page;
    return true;
}

/* The gaps between a library's segments, and the kernel's own pages before the vDSO. */
static bool is_never_data(uintptr_t address)
{
    const size_t kernel_pages = 16;
    return loaded_at(address, &(struct loaded){0}) ||
           getauxval(AT_SYSINFO_EHDR) - address <= kernel_pages * page_size();
}

/* The range is within one page. A debugger's view of memory ignores its protection. */
static void visit_sealed(struct range range, word_visitor *visit)
{
    static uintptr_t copy[512];
    for (size_t size; range.start < range.end; range.start += size) {
        size = min_size(range.end - range.start, sizeof copy);
        if (SYS(pread64, reader.memory, copy, size, range.start) != (long)size) {
            unsigned char is_resident = 0;
            SYS(mincore, align_down(range.start, page_size()), 1, &is_resident);
            reader.has_missed |=
                reader.memory < 0 && (is_resident & 1) && !is_never_data(range.start);
            return;
        }
        visit(copy, size / sizeof *copy);
    }
}

void reader_visit_words(struct range range, word_visitor *visit)
{
    uintptr_t end = align_down(range.end, sizeof end);
    for (uintptr_t at = align_up(range.start, sizeof at), next; at < end; at = next) {
        uintptr_t page = align_down(at, page_size());
        next = min_size(page + page_size(), end);
        if (is_readable(page))
            visit((const uintptr_t *)at, (next - at) / sizeof at);
        else
            visit_sealed((struct range){at, next}, visit);
    }
}

/* Runtimes reserve terabytes. Since Linux 6.7 the untouched part can be passed in one call. */
static uintptr_t first_touched(struct range range)
{
    enum {
        IS_PRESENT = 1 << 3,
        IS_SWAPPED = 1 << 4
    };
    uint64_t found[3] = {0};
    struct {
        uint64_t size, flags, start, end, walk_end, found, found_count, most_pages;
        uint64_t inverted, all_of, any_of, returned;
    } scan = {.size = sizeof scan,
              .start = range.start,
              .end = range.end,
              .found = (uintptr_t)found,
              .found_count = 1,
              .most_pages = 1,
              .any_of = IS_PRESENT | IS_SWAPPED};
    long count = SYS(ioctl, reader.pagemap, _IOWR('f', 16, scan), &scan);
    return count < 0 ? range.start : count == 0 ? range.end : found[0];
}

/* Fills in whether each of count pages from start may have been written. */
static void survey(const struct mapping *mapping, uintptr_t start, size_t count,
                   unsigned char *is_written)
{
    static uint64_t states[PAGES_AT_ONCE];
    size_t size = count * sizeof *states;
    if (!mapping->shared && SYS(pread64, reader.pagemap, states, size,
                                start / page_size() * sizeof *states) == (long)size) {
        for (size_t i = 0; i < count; i++)
            is_written[i] =
                (states[i] & (PAGE_PRESENT | PAGE_SWAPPED)) && !(states[i] & PAGE_OF_FILE);
        return;
    }
    /* A forked child's page map lacks the shared pages that it has not touched itself. */
    bool is_small = mapping->range.end - mapping->range.start <= SMALL_SHARED;
    if ((mapping->writable && is_small) ||
        SYS(mincore, start, count * page_size(), is_written) != 0)
        memset(is_written, mapping->writable, count);
}

void reader_visit_written(const struct mapping *mapping, range_visitor *visit)
{
    static unsigned char is_written[PAGES_AT_ONCE];
    size_t page = page_size();
    for (struct range rest = mapping->range; rest.start < rest.end;) {
        if (!mapping->shared && rest.end - rest.start > PAGES_AT_ONCE * page)
            rest.start = first_touched(rest);
        size_t count = min_size((rest.end - rest.start) / page, PAGES_AT_ONCE);
        survey(mapping, rest.start, count, is_written);
        for (size_t i = 0; i < count; i++, rest.start += page)
            if (is_written[i] & 1)
                visit((struct range){rest.start, rest.start + page});
    }
}
