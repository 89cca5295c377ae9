#include "intercept/signals/lent_stacks.h"

#include "base/meta.h"
#include "base/sys.h"
#include "heap/heap.h"

/* Added to the address of a block that another thread has freed. */
#define IS_FREED ((uintptr_t)1 << 63)

/* Used again but never freed, so that the list needs no lock. */
struct loan {
    struct loan *next;
    atomic_bool is_taken;
    _Atomic uintptr_t block;
    struct event free;
    uint64_t freed_at;
};

_Atomic uint32_t lent_stack_counts[UINT8_MAX + 1];
static struct loan *_Atomic loans;

static __thread struct {
    struct loan *loan;
    uintptr_t start;
} own;

static struct loan *take_loan(void)
{
    for (struct loan *loan = loans; loan; loan = loan->next)
        if (!loan->is_taken && !atomic_exchange(&loan->is_taken, true))
            return loan;
    struct loan *loan = meta_alloc(sizeof *loan);
    if (loan) {
        loan->is_taken = true;
        while (!atomic_compare_exchange_weak(&loans, &loan->next, loan))
            continue;
    }
    return loan;
}

static void end_loan(void)
{
    struct loan *loan = own.loan;
    if (!loan)
        return;
    own.loan = NULL;
    uintptr_t block = atomic_exchange(&loan->block, 0);
    loan->is_taken = false;
    --*lent_stack_count_for(block & ~IS_FREED);
    if (block & IS_FREED)
        heap_free((void *)(block & ~IS_FREED), claim_of(CALL_UNCHECKED), &(struct frame){0});
}

void lent_stack_set(uintptr_t start)
{
    end_loan();
    struct block block;
    heap_peek(start, &block);
    own.start = block.state == BLOCK_LIVE ? start : 0;
    own.loan = own.start ? take_loan() : NULL;
    if (own.loan) {
        ++*lent_stack_count_for(block.address);
        own.loan->block = block.address;
    }
}

uintptr_t lent_stack_start(void)
{
    return own.start;
}

static struct loan *loan_of(uintptr_t block)
{
    struct loan *loan = loans;
    while (loan && (loan->block & ~IS_FREED) != block)
        loan = loan->next;
    return loan;
}

bool lent_stack_is(const void *block)
{
    return loan_of(cpu_untag((uintptr_t)block)) != NULL;
}

/* The heap still has the block as live. */
static void report_freed(const struct loan *loan, struct error *error)
{
    struct block block;
    heap_find(error->address, &block);
    diagnose_block(&block, error);
    error->block.freed = true;
    error->block.guard_counter++;
    error->block.freed_at = loan->freed_at;
    error->free = loan->free;
    error_raise(error);
}

enum lent_fate lent_stack_give_up(const void *block, enum call call, const struct frame *caller)
{
    uintptr_t address = cpu_untag((uintptr_t)block);
    struct loan *loan = loan_of(address);
    if (!loan)
        return LENT_BY_NOBODY;
    struct event event = event_at(caller, call_name(call));
    if (loan->block & IS_FREED) {
        report_freed(loan,
                     &(struct error){.kind = ERROR_DOUBLE_FREE, .address = address, .use = event});
        return LENT_BY_ANOTHER;
    }
    if (loan == own.loan) {
        end_loan();
        return LENT_BY_THIS_THREAD;
    }
    loan->free = event;
    loan->freed_at = sys_microseconds();
    return atomic_compare_exchange_strong(&loan->block, &address, address | IS_FREED)
               ? LENT_BY_ANOTHER
               : LENT_BY_NOBODY;
}

void lent_stack_check(void)
{
    if (own.loan && (own.loan->block & IS_FREED))
        report_freed(own.loan, &(struct error){.kind = ERROR_HEAP_USE_AFTER_FREE,
                                               .access = ACCESS_WRITE,
                                               .address = own.start,
                                               .use = event_at(&CALLER_FRAME(), "sigaltstack")});
    else if (own.start && heap_room(own.start) == 0)
        misuse_check_use(own.start, ACCESS_WRITE, "sigaltstack", &CALLER_FRAME());
}
