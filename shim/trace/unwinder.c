#include "trace/unwinder.h"

#include "base/isolate.h"
#include "base/memory.h"
#include "base/notice.h"
#include "base/sys.h"

#include <dlfcn.h>
#include <errno.h>
#include <libunwind.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/single_threaded.h>

#define LIBRARY "libunwind-x86_64.so.8"
#define WORD sizeof(uintptr_t)
#define EXPANDED_NAME(symbol) #symbol
#define NAME_OF(macro) EXPANDED_NAME(macro)

/* Exported for profilers, but declared in no installed header. */
#define unw_search_table UNW_OBJ(dwarf_search_unwind_table)
int unw_search_table(unw_addr_space_t space, unw_word_t pc, unw_dyn_info_t *table,
                     unw_proc_info_t *info, int need_unwind_info, void *argument);

static struct {
    __typeof__(unw_create_addr_space) *create_addr_space;
    __typeof__(unw_init_remote) *init_remote;
    __typeof__(unw_step) *step;
    __typeof__(unw_get_reg) *get_reg;
    __typeof__(unw_search_table) *search_table;
} library;

__thread bool unwinder_is_loading, unwinder_is_running;

static _Atomic unw_addr_space_t address_space;

/* A rule is learnt by stepping a made-up frame. Its registers hold these marks, and a load from a
 * marked address yields that address plus LOADED, so each result shows how it was derived. */
#define MARK_SP ((uintptr_t)1 << 52)
#define MARK_FP ((uintptr_t)2 << 52)
#define MARK_OTHER ((uintptr_t)4 << 52)
#define LOADED ((uintptr_t)1 << 56)

struct step {
    struct registers registers;
    struct range module;
    bool made_up, has_data;
};

/* The usual .eh_frame_hdr: a sorted table of pairs of 32-bit offsets. */
struct frame_index {
    uint8_t version, frames_encoding, count_encoding, table_encoding;
    int32_t frames;
    uint32_t count;
    int32_t table[][2];
};

static bool is_searchable(const struct frame_index *index)
{
    enum {
        SIZE_MASK = 0x07,
        FOUR_BYTES = 0x03,
        RELATIVE_TO_INDEX = 0x3b
    };
    return index && index->version == 1 && (index->frames_encoding & SIZE_MASK) == FOUR_BYTES &&
           index->count_encoding == FOUR_BYTES && index->table_encoding == RELATIVE_TO_INDEX;
}

static int find_proc_info(unw_addr_space_t space, unw_word_t pc, unw_proc_info_t *info,
                          int need_unwind_info, void *argument)
{
    struct step *step = argument;
    struct dl_find_object object;
    /* Not UNW_ENOINFO, on which libunwind starts guessing. */
    if (_dl_find_object((void *)pc, &object) != 0 || !is_searchable(object.dlfo_eh_frame))
        return -UNW_EINVAL;
    const struct frame_index *index = object.dlfo_eh_frame;
    step->module = (struct range){(uintptr_t)object.dlfo_map_start, (uintptr_t)object.dlfo_map_end};
    unw_dyn_info_t table = {
        .start_ip = step->module.start,
        .end_ip = step->module.end,
        .format = UNW_INFO_FORMAT_REMOTE_TABLE,
        .u.rti = {.segbase = (uintptr_t)index,
                  .table_data = (uintptr_t)index->table,
                  .table_len = index->count * sizeof index->table[0] / WORD},
    };
    step->has_data = library.search_table(space, pc, &table, info, need_unwind_info, step) >= 0;
    return step->has_data ? 0 : -UNW_EINVAL;
}

static void put_unwind_info(unw_addr_space_t space, unw_proc_info_t *info, void *argument)
{
    (void)space, (void)info, (void)argument;
}

static int no_dynamic_info(unw_addr_space_t space, unw_word_t *list, void *argument)
{
    (void)space, (void)list, (void)argument;
    return -UNW_ENOINFO;
}

static int access_mem(unw_addr_space_t space, unw_word_t address, unw_word_t *value, int write,
                      void *argument)
{
    (void)space;
    const struct step *step = argument;
    if (write)
        return -UNW_EINVAL;
    if (step->made_up && address >= MARK_SP / 2) {
        *value = address + LOADED;
        return 0;
    }
    /* A made-up frame leads nowhere but to the module's own tables. */
    if (!step->made_up && !range_contains(step->module, address) &&
        !(sys_readable(address) && sys_readable(address + WORD - 1)))
        return -UNW_EINVAL;
    memcpy(value, (const char *)address, WORD);
    return 0;
}

static int access_reg(unw_addr_space_t space, unw_regnum_t number, unw_word_t *value, int write,
                      void *argument)
{
    (void)space;
    const struct step *step = argument;
    if (write || number < 0 || number >= CPU_REGISTER_COUNT)
        return -UNW_EBADREG;
    *value = step->registers.value[number];
    return 0;
}

/* libunwind opens a pipe when it first runs, and later uses those descriptor numbers whoever owns
 * them by then. We have no use for the pipe, so that first run is allowed no descriptors. */
static void start_without_descriptors(void *space)
{
    struct rlimit limit = {0};
    bool limited = SYS(prlimit64, 0, RLIMIT_NOFILE, NULL, &limit) == 0;
    struct rlimit none = {0, limit.rlim_max};
    if (limited)
        SYS(prlimit64, 0, RLIMIT_NOFILE, &none, NULL);
    unw_cursor_t cursor;
    signal_mask mask = sys_block_signals();
    unwinder_is_running = true;
    library.init_remote(&cursor, space, &(struct step){0});
    unwinder_is_running = false;
    sys_restore_signals(mask);
    if (limited)
        SYS(prlimit64, 0, RLIMIT_NOFILE, &limit, NULL);
}

static unw_addr_space_t open_library(void)
{
    /* In the global scope it would displace libgcc's _Unwind_* and break C++ exceptions. */
    void *handle = dlopen(LIBRARY, RTLD_NOW | RTLD_LOCAL);
#define FIND(name) (library.name = dlsym(handle, NAME_OF(unw_##name)))
    if (!handle || !FIND(create_addr_space) || !FIND(init_remote) || !FIND(step) ||
        !FIND(get_reg) || !FIND(search_table)) {
        warn("stacks will have one frame only: %s; install the package libunwind8", dlerror());
        return NULL;
    }
    unw_accessors_t accessors = {.find_proc_info = find_proc_info,
                                 .put_unwind_info = put_unwind_info,
                                 .get_dyn_info_list_addr = no_dynamic_info,
                                 .access_mem = access_mem,
                                 .access_reg = access_reg};
    unw_addr_space_t space = library.create_addr_space(&accessors, 0);
    /* Limits belong to the whole process, so other threads must not see ours. */
    if (space && (__libc_single_threaded || !isolate_run(start_without_descriptors, space)))
        start_without_descriptors(space);
    return space;
}

__attribute__((constructor)) void unwinder_load(void)
{
    static atomic_bool tried;
    if (atomic_load_explicit(&tried, memory_order_relaxed) || atomic_exchange(&tried, true))
        return;
    int saved_errno = errno;
    unwinder_is_loading = true;
    address_space = open_library();
    unwinder_is_loading = false;
    errno = saved_errno;
}

/* As unw_step: positive if there is a caller, 0 if there is none, negative on failure. */
static int take_step(struct step *step, struct frame *caller)
{
    unw_cursor_t cursor;
    int saved_errno = errno;
    unwinder_is_running = true;
    int result = library.init_remote(&cursor, address_space, step);
    if (result == 0)
        result = library.step(&cursor);
    if (result > 0 && (library.get_reg(&cursor, UNW_REG_IP, &caller->pc) != 0 ||
                       library.get_reg(&cursor, UNW_REG_SP, &caller->sp) != 0 ||
                       library.get_reg(&cursor, CPU_FP, &caller->fp) != 0))
        result = -UNW_EBADFRAME;
    unwinder_is_running = false;
    errno = saved_errno;
    return result;
}

bool unwinder_step(const struct registers *registers, struct frame *caller)
{
    return address_space && take_step(&(struct step){.registers = *registers}, caller) > 0;
}

static bool fits_as_words(uintptr_t bytes, unsigned bits)
{
    return bytes % WORD == 0 && bytes / WORD < (uintptr_t)1 << bits;
}

static struct rule rule_from(struct frame caller)
{
    const struct rule intricate = {.kind = RULE_INTRICATE};
    if (caller.pc == MARK_SP + offsetof(ucontext_t, uc_mcontext.gregs[REG_RIP]) + LOADED &&
        caller.sp == MARK_SP + offsetof(ucontext_t, uc_mcontext.gregs[REG_RSP]) + LOADED)
        return (struct rule){.kind = RULE_SIGNAL};
    if (caller.pc != caller.sp - WORD + LOADED)
        return intricate;

    uintptr_t under_fp = MARK_FP + LOADED - caller.sp;
    if (caller.fp == MARK_FP + LOADED && fits_as_words(under_fp, RULE_CFA_BITS))
        return (struct rule){.kind = RULE_REALIGNED, .cfa_words = under_fp / WORD};

    uintptr_t under_cfa = caller.fp == MARK_FP ? 0 : caller.sp + LOADED - caller.fp;
    bool by_sp = fits_as_words(caller.sp - MARK_SP, RULE_CFA_BITS);
    uintptr_t offset = caller.sp - (by_sp ? MARK_SP : MARK_FP);
    if (!fits_as_words(under_cfa, RULE_FP_BITS) || !fits_as_words(offset, RULE_CFA_BITS))
        return intricate;
    return (struct rule){.kind = by_sp ? RULE_BY_SP : RULE_BY_FP,
                         .fp_words = under_cfa / WORD,
                         .cfa_words = offset / WORD};
}

struct rule unwinder_rule_at(uintptr_t pc)
{
    if (!address_space)
        return (struct rule){.kind = RULE_UNKNOWN};
    struct step step = {.made_up = true};
    for (unsigned number = 0; number < CPU_REGISTER_COUNT; number++)
        step.registers.value[number] = MARK_OTHER;
    step.registers.value[CPU_SP] = MARK_SP;
    step.registers.value[CPU_FP] = MARK_FP;
    step.registers.value[CPU_PC] = pc;

    struct frame caller = {0};
    int result = take_step(&step, &caller);
    if (!step.has_data)
        return (struct rule){.kind = RULE_NO_DATA};
    if (result <= 0)
        return (struct rule){.kind = result == 0 ? RULE_OUTERMOST : RULE_INTRICATE};
    return rule_from(caller);
}
