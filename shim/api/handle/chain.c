#include "api/handle/chain.h"

static struct chain_link *link_at(entry_index b, enum chain chain)
{
    return &side_of((dg_handle){b})->links[chain];
}

static dg_handle handle_or_none(entry_index b)
{
    return b ? handle_at(b) : DG_NONE;
}

bool chain_add(struct wordmap *heads, uint64_t key, enum chain chain, dg_handle h)
{
    if (!side_make(h))
        return false;
    struct wordmap_entry *head = wordmap_find(heads, key);
    entry_index next = head ? (entry_index)head->value : 0;
    *link_at(index_of(h), chain) = (struct chain_link){.next = next};
    if (!head)
        return wordmap_insert(heads, key, index_of(h)) != NULL;
    link_at(next, chain)->previous = index_of(h);
    wordmap_store(head, index_of(h));
    return true;
}

void chain_remove(struct wordmap *heads, uint64_t key, enum chain chain, dg_handle h)
{
    if (!has_side(h))
        return;
    struct chain_link link = *link_at(index_of(h), chain);
    if (link.next)
        link_at(link.next, chain)->previous = link.previous;
    if (link.previous) {
        link_at(link.previous, chain)->next = link.next;
        return;
    }
    struct wordmap_entry *head = wordmap_find(heads, key);
    if (!head || head->value != index_of(h))
        return;
    if (link.next)
        wordmap_store(head, link.next);
    else
        wordmap_remove(heads, head);
}

dg_handle chain_first(const struct wordmap *heads, uint64_t key)
{
    const struct wordmap_entry *head = wordmap_find(heads, key);
    return handle_or_none(head ? (entry_index)head->value : 0);
}

dg_handle chain_next(enum chain chain, dg_handle h)
{
    return handle_or_none(link_at(index_of(h), chain)->next);
}
