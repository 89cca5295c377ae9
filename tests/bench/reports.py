"""Programs whose reports take work to write. They are generated, since one needs thousands of functions."""
import subprocess
from pathlib import Path

STALE_POINTER = """
#include <stdlib.h>
struct node { struct node *next; int *value; };
struct node *list;
int main(int argc, char **argv)
{
    int *value = calloc(1, sizeof *value);
    struct node *first = NULL;
    for (long left = atol(argv[1]); left > 0; left--) {
        struct node *node = malloc(sizeof *node);
        *node = (struct node){list, first ? NULL : value};
        first = first ? first : node;
        list = node;
    }
    free(value);
    return argc > 2 ? *first->value : 0;
}
"""


def build(program: Path, source: str) -> str:
    program.with_suffix(".c").write_text(source)
    subprocess.run(["gcc", "-g", "-O0", "-w", program.with_suffix(".c"), "-o", program], check=True)
    return str(program)


def stale_pointer_program(scratch: Path) -> str:
    """PROGRAM BLOCKS [bug]: the far end of a list of so many blocks points to a freed one, which bug reads."""
    return build(scratch / "stale", STALE_POINTER)


def leaking_program(scratch: Path, sites: int) -> str:
    """Loses one block in each of so many functions."""
    functions = "".join(f"static void lose_{site}(void) {{ malloc(24); }}\n" for site in range(sites))
    calls = "".join(f"    lose_{site}();\n" for site in range(sites))
    return build(scratch / f"leaks{sites}", f"#include <stdlib.h>\n{functions}int main(void)\n{{\n{calls}}}\n")
