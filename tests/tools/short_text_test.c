/* Short names, folded frames, and what dangle-report reads back from them. */
#include "report/short_names.h"
#include "support/reports.h"
#include "support/trial.h"

#define STRING "std::__cxx11::basic_string<char, std::char_traits<char>, std::allocator<char> >"

static void expect_short(const char *name, const char *shortened, const char *bare)
{
    char buffer[SHORT_NAME_SIZE];
    cr_expect_str_eq(short_name(buffer, name), shortened);
    cr_expect_str_eq(short_name(buffer, shortened), shortened);
    cr_expect_str_eq(bare_name(buffer, name), bare);
    cr_expect_str_eq(bare_name(buffer, shortened), bare);
}

Test(short_names, are_written_as_a_programmer_would)
{
    expect_short("void std::vector<" STRING ", std::allocator<" STRING " > >::clear<int>()",
                 "std::vector<std::string>::clear<int>()", "std::vector::clear");
    expect_short("f[abi:cxx11](std::__1::set<int, std::__1::less<int>, Pool<int> >&) const",
                 "f(std::set<int, std::less<int>, Pool<int>>&) const", "f");
    expect_short(
        "f(__gnu_cxx::__normal_iterator<int const*, std::vector<int, std::allocator<int> > >)",
        "f(std::vector<int>::const_iterator)", "f");
    expect_short("A<int>::operator<<(std::basic_ostream<wchar_t, std::char_traits<wchar_t> >&)",
                 "A<int>::operator<<(std::wostream&)", "A::operator<<");
    expect_short("(anonymous namespace)::A::operator->()", "(anonymous namespace)::A::operator->()",
                 "A::operator->");
    expect_short("plain.part.0", "plain.part.0", "plain");
}

static const char *report_of(const char *cause, const char *option)
{
    return RUN(dangle, option, scenario_path("containers"), cause).err;
}

static const char *read_back(const char *log, const char *option)
{
    return RUN(dangle_report, scratch_file("log", log), option).out;
}

Test(short_text, folds_the_library_and_ends_at_main)
{
    const char *report = report_of("grown", "--frames=short");
    EXPECT_MATCH(report, "library frames folded\\)\n    #0 .* in "
                         "std::vector<char>::push_back\\(.*\n    #1 .* in main ");
    EXPECT_NO_MATCH(report, "basic_string|_start|_M_realloc");
    EXPECT_IN_ORDER(report_of("grown", "--frames=all"), "basic_string", "_start", "_M_realloc");
}

Test(short_text, says_the_common_causes)
{
    EXPECT_MATCH(report_of("grown", "--frames=short"),
                 "push_back at containers.cc:[0-9]+ reallocated");
    EXPECT_MATCH(report_of("erased", "--frames=short"), "std::map::erase at .* erased it");
    EXPECT_MATCH(report_of("temporary", "--frames=short"), "probably a temporary");
    EXPECT_MATCH(report_of("scope", "--frames=short"), "~vector at .* destroyed the container");
}

Test(short_text, reads_back_as_the_same_bug)
{
    const char *text = report_of("grown", "--frames=short");
    const char *json = report_of("grown", "--format=json");
    cr_expect_str_eq(read_back(text, NULL), text);
    EXPECT_IN_ORDER(read_back(json, "--frames=all"), "basic_string", "_start");
    EXPECT_IN_ORDER(read_back(format("%s%s%s%s", text, json, report_of("grown", "--frames=all"),
                                     read_back(text, "--format=json")),
                              "--format=summary"),
                    "4 reports of 1 distinct bug");
    const char *rules = scratch_file("rules", read_back(text, "--format=suppressions"));
    EXPECT_NO_MATCH(report_of("grown", format("--suppressions=%s", rules)), "ERROR");
}

static const char with_holders[] =
    "{\"tool\":\"dangle\",\"schema_version\":1,\"kind\":\"double-free\",\"description\":\"The "
    "program erred.\","
    "\"process\":{\"pid\":1},\"block\":{\"type\":\"T\",\"field\":\"T::n\"},\"holders\":["
    "{\"path\":\"a.b[2]\",\"type\":\"std::pair<A, B> *\",\"used\":true,\"allocation\":{\"frames\":["
    "{\"function\":\"f\",\"file\":\"/src/a.c\",\"line\":4}]}},"
    "{\"path\":\"p\",\"type\":\"T *\",\"where\":\"local of g(int, "
    "int)\",\"count\":3,\"guess\":true},"
    "{\"path\":\"offset 8 of a 16-byte "
    "block\",\"allocation\":{\"frames\":[{\"module\":0,\"offset\":\"0x10\"}]}},"
    "{\"where\":\"global\",\"module\":0,\"offset\":\"0x20\"}],"
    "\"holders_omitted\":5,\"holders_note\":\"the search ran out of time\","
    "\"modules\":[{\"path\":\"app\",\"build_id\":\"ab\"}]}\n";

Test(holders, survive_every_format)
{
    const char *text = read_back(with_holders, NULL);
    EXPECT_IN_ORDER(text, "still pointed to by:\n    a.b[2] ",
                    "(std::pair<A, B> *, in a block allocated at a.c:4)   <- used here\n",
                    "(T *, local of g(int, int), 3 like this, a guess)\n", "#0 0x0 (app+0x10)",
                    "(app+0x20) (BuildId: ab)   (global)\n", "(and 5 more)\n", "out of time)\n");
    cr_expect_str_eq(read_back(text, NULL), text);
    cr_expect_str_eq(read_back(read_back(text, "--format=json"), NULL), text);
    EXPECT_JSON(json_of(read_back(with_holders, "--format=json")), "block.field", "T::n");

    json_t *sarif = json_of(read_back(with_holders, "--format=sarif"));
#define RESULT "runs.0.results.0."
    EXPECT_JSON(sarif, RESULT "relatedLocations.0.physicalLocation.region.startLine", "4");
    EXPECT_JSON(sarif, RESULT "relatedLocations.3.physicalLocation.address.parentIndex", "0");
    EXPECT_JSON(sarif, "runs.0.addresses.0.name", "app");
    EXPECT_JSON(sarif, RESULT "locations.0.physicalLocation.region.startLine", "1");
    EXPECT_JSON(sarif, "runs.0.tool.driver.rules.0.fullDescription.text",
                "A block was freed twice.");
    cr_expect_not_null(json_object_get(sarif, "$schema"));
}
