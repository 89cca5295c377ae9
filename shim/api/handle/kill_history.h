/* The latest deaths and moves, as many as the history option allows. It needs no lock. */
#ifndef DANGLE_API_HANDLE_KILL_HISTORY_H
#define DANGLE_API_HANDLE_KILL_HISTORY_H

#include "api/handle/table.h"

struct kill_record {
    dg_handle handle;
    uintptr_t address;
    size_t size;
    struct handle_event birth, death;
    uint64_t time; /* 0 if the kill had no time to ask */
};

#define KILL_RECORD_WORDS (sizeof(struct kill_record) / sizeof(uint64_t))

/* A ring. Each thread claims a run of its places at a time. */
struct kill_history {
    _Atomic uint64_t (*records)[KILL_RECORD_WORDS];
    size_t capacity;
    _Alignas(CACHE_LINE) _Atomic uint64_t claimed;
};

struct kill_run {
    _Atomic uint64_t (*next)[KILL_RECORD_WORDS];
    uint64_t overtaken_at; /* the ring has gone round when so many places are claimed */
    uint32_t left, length;
};

extern HIDDEN struct kill_history kill_history;
extern HIDDEN __thread struct kill_run kill_run;

/* False if nothing is kept: with depth=0, or without the memory. */
bool kill_history_claim_run(void);

/* Call just before the entry is closed, or its block moves. */
static ALWAYS_INLINE void kill_history_add(dg_handle h, struct handle_event death, uint64_t time)
{
    uint64_t claimed = atomic_load_explicit(&kill_history.claimed, memory_order_relaxed);
    if (UNLIKELY(kill_run.left == 0 || claimed > kill_run.overtaken_at) &&
        (handle_table.stackless || !kill_history_claim_run()))
        return;
    kill_run.left--;
    _Atomic uint64_t *words = *kill_run.next++;
    /* The handle comes and goes around the rest, so that a reader can tell a torn record. */
    atomic_store_explicit(&words[0], 0, memory_order_relaxed);
    atomic_store_explicit(&words[1], tag_of(h) == TAG_ZONE ? 0 : address_of(h),
                          memory_order_release);
    atomic_store_explicit(&words[2], size_of(h), memory_order_release);
    atomic_store_explicit(&words[3], entry_at(index_of(h))->birth.bits, memory_order_release);
    atomic_store_explicit(&words[4], death.bits, memory_order_release);
    atomic_store_explicit(&words[5], time, memory_order_release);
    atomic_store_explicit(&words[0], h.bits, memory_order_release);
}

static inline bool kill_record_is_move(const struct kill_record *record)
{
    enum api_call call = handle_event_call(record->death);
    return call == API_RESIZE || call == API_COMPACT;
}

/* The death of h. */
bool kill_history_find(dg_handle h, struct kill_record *found);

/* The last time that a block of a handle left this address. Of nested ones, the innermost. */
bool kill_history_find_at(uintptr_t address, struct kill_record *found);

#endif
