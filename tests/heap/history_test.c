/* The history gives back what it was given. */
#include "base/settings.h"
#include "heap/history.h"
#include "support/run.h"

#include <criterion/criterion.h>
#include <stdlib.h>

static struct block dead_block(unsigned number)
{
    unsigned seed = number;
    return (struct block){
        .state = BLOCK_FREED,
        .address = (number ^ 0x55U) * 4 * page_size() + any_magnitude(&seed, 7),
        .size = any_magnitude(&seed, 12),
        .b = any_magnitude(&seed, 30) << 20,
        .counter = (uint32_t)any_magnitude(&seed, 31),
        .allocation = {any_magnitude(&seed, 20), number % 3, number % CALL_FREE},
        .free = {any_magnitude(&seed, 20), number % 5, number % (CALL_UNCHECKED + 1)},
        .freed_at = number + 1};
}

static bool same_event(struct heap_event a, struct heap_event b)
{
    return a.stack == b.stack && a.thread == b.thread && a.call == b.call;
}

static bool is_remembered(unsigned number)
{
    struct block want = dead_block(number);
    struct block got;
    if (!history_find(want.address + want.size, &got))
        return false;
    cr_assert(got.address == want.address && got.size == want.size && got.b == want.b &&
                  got.counter == want.counter && got.freed_at == want.freed_at &&
                  same_event(got.allocation, want.allocation) && same_event(got.free, want.free),
              "block %u", number);
    return true;
}

Test(history, keeps_recent_and_rare_frees_whole_within_its_budget)
{
    enum {
        BLOCKS = 200000,
        RECENT = 20000,
        RARE = 5
    };
    static struct history_writer writers[2];
    settings_load();
    settings_in_force.history = 1;
    for (unsigned number = 0; number < BLOCKS; number++) {
        struct block block = dead_block(number);
        history_add(&writers[number % 2], number == RARE ? HISTORY_RARE : HISTORY_COMMON, &block);
    }
    for (unsigned number = BLOCKS - RECENT; number < BLOCKS; number += 37)
        cr_assert(is_remembered(number));
    cr_expect(is_remembered(RARE) && !is_remembered(RARE + 1) && history_has_forgotten());
}
