/* Following code to its return, against the unwind data of the C library. */
#include "stack/cfi.h"
#include "stack/rule.h"

#include <criterion/criterion.h>
#include <stdlib.h>

enum {
    WALKS = 3000,
    LONGEST_WALK = 200
};

struct tally {
    unsigned agreed, unknown, wrong;
};

/* A function with a frame pointer can be left by way of either register. */
static bool agree(struct rule a, struct rule b)
{
    return a.fp_words == b.fp_words && a.return_words == b.return_words &&
           (a.kind != b.kind || a.cfa_words == b.cfa_words);
}

static bool is_simple(struct rule rule)
{
    return rule.kind == RULE_BY_SP || rule.kind == RULE_BY_FP;
}

static void compare_at(const struct module *libc, const struct module *bare, uintptr_t call,
                       struct tally *tally)
{
    bool is_outermost = false;
    struct rule known = rule_learn(libc, call, false, &is_outermost);
    struct rule found = rule_learn(bare, call, false, &is_outermost);
    if (is_simple(known))
        ++*(!is_simple(found)     ? &tally->unknown
            : agree(known, found) ? &tally->agreed
                                  : &tally->wrong);
}

Test(rule, found_from_the_code_agrees_with_the_unwind_data)
{
    const struct module *libc = module_at((uintptr_t)qsort);
    struct module *bare = calloc(1, sizeof *bare + 1);
    bare->range = libc->range;
    struct tally tally = {0};
    unsigned seed = 1;
    for (unsigned walk = 0; walk < WALKS; walk++) {
        struct cfi function;
        uintptr_t place = libc->range.start + rand_r(&seed) % (libc->range.end - libc->range.start);
        if (!cfi_find(libc, place, &function) || function.is_signal_frame)
            continue;
        struct dry_run run = {.frame.pc = function.code.start};
        for (unsigned i = 0; i < LONGEST_WALK && range_contains(function.code, run.frame.pc); i++) {
            enum flow flow = cpu_dry_run(&run);
            if (flow == FLOW_CALL)
                compare_at(libc, bare, run.frame.pc - 1, &tally);
            if (flow == FLOW_BRANCH && rand_r(&seed) % 2)
                run.frame.pc = run.target;
            if (flow == FLOW_RETURN || flow == FLOW_LOST)
                break;
        }
    }
    free(bare);
    /* A call that never returns has no epilogue to find. */
    cr_expect(tally.agreed > 1000 && tally.unknown < tally.agreed / 2 &&
                  tally.wrong <= tally.agreed / 1000,
              "%u agreed, %u unknown, %u wrong", tally.agreed, tally.unknown, tally.wrong);
}
