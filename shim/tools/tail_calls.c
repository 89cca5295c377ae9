#include "tools/tail_calls.h"

#include "launch/cli.h"
#include "tools/scopes.h"

#include <dwarf.h>
#include <stdlib.h>

/* Of the search between two frames. A search that needs more finds only the first function. */
#define MAX_STEPS 2000
#define MAX_SCOPE_DEPTH 256

struct call_site {
    Dwarf_Addr address; /* inside the instruction */
    Dwarf_Die origin;   /* what is called; all-zero for a call through a pointer */
};

struct call_sites {
    struct call_site *returning, *tail;
    size_t returning_count, tail_count;
};

struct function {
    const struct module *module;
    struct scope *scope;
};

struct hop {
    struct function function;
    Dwarf_Addr address; /* 0 if the ways differ in it */
    Dwarf_Addr any_address;
};

struct way {
    struct hop hops[MAX_TAIL_CALLS];
    size_t length;
};

/* What some ways have in common, from their first hop and from their last. */
struct agreement {
    bool has_way;
    struct way start, end;
};

struct search {
    struct callee callee;
    struct scope *target;
    struct way way;
    size_t steps;
    struct agreement known;
    struct agreement unseen; /* ways that go into code without debug information */
};

static bool has_flag(Dwarf_Die *die, unsigned name)
{
    Dwarf_Attribute attribute;
    bool flag = false;
    return dwarf_formflag(dwarf_attr(die, name, &attribute), &flag) == 0 && flag;
}

static bool address_of(Dwarf_Die *die, unsigned name, Dwarf_Addr *address)
{
    Dwarf_Attribute attribute;
    return dwarf_formaddr(dwarf_attr(die, name, &attribute), address) == 0;
}

/* DWARF 5 has its own names for what was an extension of DWARF 4. */
static void add_site(struct call_sites *sites, Dwarf_Die *die)
{
    struct call_site site = {0};
    if (address_of(die, DW_AT_call_return_pc, &site.address) ||
        address_of(die, DW_AT_low_pc, &site.address))
        site.address--;
    else if (!address_of(die, DW_AT_call_pc, &site.address))
        return;
    Dwarf_Attribute attribute;
    if (dwarf_attr(die, DW_AT_call_origin, &attribute) ||
        dwarf_attr(die, DW_AT_abstract_origin, &attribute))
        dwarf_formref_die(&attribute, &site.origin);
    if (site.origin.addr && dwarf_tag(&site.origin) != DW_TAG_subprogram)
        site.origin = (Dwarf_Die){0};
    if (has_flag(die, DW_AT_call_tail_call) || has_flag(die, DW_AT_GNU_tail_call))
        APPEND(sites->tail, sites->tail_count, site);
    else
        APPEND(sites->returning, sites->returning_count, site);
}

// NOLINTNEXTLINE(misc-no-recursion): as deep as scopes nest, up to MAX_SCOPE_DEPTH
static void add_sites(struct call_sites *sites, Dwarf_Die *scope, size_t depth)
{
    Dwarf_Die child;
    for (int end = dwarf_child(scope, &child); !end; end = dwarf_siblingof(&child, &child)) {
        int tag = dwarf_tag(&child);
        if (tag == DW_TAG_call_site || tag == DW_TAG_GNU_call_site)
            add_site(sites, &child);
        else if ((tag == DW_TAG_lexical_block || tag == DW_TAG_inlined_subroutine) &&
                 depth < MAX_SCOPE_DEPTH)
            add_sites(sites, &child, depth + 1);
    }
}

static int compare_sites(const void *left, const void *right)
{
    const struct call_site *a = left;
    const struct call_site *b = right;
    return (a->address > b->address) - (a->address < b->address);
}

static const struct call_sites *sites_of(struct scope *function)
{
    static struct wordmap known;
    uint64_t key = hash_step(0, (uintptr_t)function);
    struct call_sites *sites = (struct call_sites *)wordmap_get(&known, key);
    if (sites)
        return sites;
    sites = must(calloc(1, sizeof *sites));
    wordmap_set(&known, key, (uintptr_t)sites);
    add_sites(sites, &function->die, 0);
    if (sites->returning_count)
        qsort(sites->returning, sites->returning_count, sizeof *sites->returning, compare_sites);
    return sites;
}

static const char *linker_name_of(Dwarf_Die *function)
{
    const char *name = die_string(function, DW_AT_linkage_name);
    return name ? name : die_string(function, DW_AT_name);
}

/* Compilers differ in the spaces of "operator delete []". */
static bool is_same_name(const char *a, const char *b)
{
    for (; a && b && *(a += strspn(a, " ")) == *(b += strspn(b, " ")); a++, b++)
        if (!*a)
            return true;
    return false;
}

/* A static function counts only in the unit that calls it, if there is one. */
static const struct table_symbol *symbol_named(struct debug_module *debug, const char *name,
                                               const struct scope *unit)
{
    const struct table_symbol *best = NULL;
    size_t count = 0;
    struct wordmap_cursor cursor = {0};
    for (const struct table_symbol *symbol = NULL;
         (symbol = symbol_table_next_named(&debug->table, name, &cursor)); count++) {
        if (unit && scope_inside(&debug->units, symbol->start - debug->bias) == unit)
            return symbol;
        if (!best || symbol->binding != STB_LOCAL)
            best = symbol;
    }
    /* The linker makes hidden functions local. */
    return best && (best->binding != STB_LOCAL || (unit && count == 1)) ? best : NULL;
}

/* Returns whether the site calls the callee itself. If not, sets what it calls, where known. */
static bool resolve(const struct search *search, const struct module *module, struct call_site site,
                    struct function *called)
{
    *called = (struct function){module, NULL};
    const char *name = site.origin.addr ? linker_name_of(&site.origin) : NULL;
    if (!name)
        return false;
    if (is_same_name(name, search->callee.name) ||
        is_same_name(die_string(&site.origin, DW_AT_name), search->callee.name))
        return true;
    /* Our own functions are left out of stacks. */
    if (starts_with(name, "dg_"))
        return search->callee.name != NULL;
    struct debug_module *debug = debug_module_of(module);
    Dwarf_Addr base = 0;
    Dwarf_Addr entry = 0;
    Dwarf_Addr end = 0;
    if (dwarf_ranges(&site.origin, 0, &base, &entry, &end) <= 0 || entry <= 1) {
        const struct table_symbol *symbol =
            symbol_named(debug, name, scope_inside(&debug->units, site.address));
        if (!symbol && search->callee.module) {
            debug = debug_module_of(called->module = search->callee.module);
            symbol = symbol_named(debug, name, NULL);
        }
        if (!symbol)
            return false;
        entry = symbol->start - debug->bias;
    }
    called->scope = scope_of_function(debug, entry);
    if (called->module != search->callee.module)
        return false;
    const struct table_symbol *target = symbol_table_at(&debug->table, search->callee.offset);
    return (called->scope && called->scope == search->target) ||
           (target && target->start - debug->bias == entry);
}

static void keep_common(struct way *common, const struct way *way)
{
    size_t length = 0;
    for (; length < min_size(common->length, way->length) &&
           common->hops[length].function.scope == way->hops[length].function.scope;
         length++)
        if (common->hops[length].address != way->hops[length].address)
            common->hops[length].address = 0;
    common->length = length;
}

/* Of a way that is not whole, only the start is known. */
static void agree(struct agreement *agreement, const struct way *way, bool is_whole)
{
    struct way reversed = {.length = is_whole ? way->length : 0};
    for (size_t i = 0; i < reversed.length; i++)
        reversed.hops[i] = way->hops[way->length - 1 - i];
    if (!agreement->has_way)
        *agreement = (struct agreement){true, *way, reversed};
    keep_common(&agreement->start, way);
    keep_common(&agreement->end, &reversed);
}

static bool has_function(const struct way *way, const struct scope *function)
{
    for (size_t i = 0; i < way->length; i++)
        if (way->hops[i].function.scope == function)
            return true;
    return false;
}

// NOLINTNEXTLINE(misc-no-recursion): at most MAX_TAIL_CALLS deep
static void explore(struct search *search, struct function function)
{
    const struct call_sites *sites = sites_of(function.scope);
    struct way *way = &search->way;
    struct hop *hop = &way->hops[way->length++];
    for (size_t i = 0; i < sites->tail_count && search->steps++ < MAX_STEPS; i++) {
        struct call_site site = sites->tail[i];
        struct function next;
        *hop = (struct hop){function, site.address, site.address};
        if (resolve(search, function.module, site, &next))
            agree(&search->known, way, true);
        else if (!site.origin.addr || way->length == MAX_TAIL_CALLS)
            agree(&search->known, way, false);
        else if (!next.scope)
            agree(&search->unseen, way, false);
        else if (!has_function(way, next.scope))
            explore(search, next);
    }
    way->length--;
}

static struct tail_call tail_call_of(struct hop hop)
{
    return (struct tail_call){hop.function.module,
                              hop.any_address + debug_module_of(hop.function.module)->bias,
                              hop.address != 0};
}

size_t tail_calls_between(const struct module *module, uint64_t offset, struct callee callee,
                          struct tail_call found[static MAX_TAIL_CALLS])
{
    struct debug_module *debug = debug_module_of(module);
    struct call_site wanted = {.address = offset - debug->bias};
    struct scope *caller = scope_of_function(debug, wanted.address);
    const struct call_sites *sites = caller ? sites_of(caller) : NULL;
    const struct call_site *site = sites && sites->returning_count
                                       ? bsearch(&wanted, sites->returning, sites->returning_count,
                                                 sizeof wanted, compare_sites)
                                       : NULL;
    if (!site)
        return 0;
    struct search search = {.callee = callee};
    if (callee.module) {
        debug = debug_module_of(callee.module);
        search.target = scope_of_function(debug, callee.offset - debug->bias);
    }
    struct function first;
    if (resolve(&search, module, *site, &first) || !first.scope)
        return 0;
    explore(&search, first);

    struct agreement *agreed = search.known.has_way ? &search.known : &search.unseen;
    if (search.steps > MAX_STEPS) {
        agreed->start.length = agreed->has_way;
        agreed->start.hops[0].address = agreed->end.length = 0;
    }
    size_t count = 0;
    for (size_t i = 0; i < agreed->start.length; i++)
        found[count++] = tail_call_of(agreed->start.hops[i]);
    for (size_t i = agreed->end.length; i-- > 0;)
        if (!has_function(&agreed->start, agreed->end.hops[i].function.scope))
            found[count++] = tail_call_of(agreed->end.hops[i]);
    return count;
}
