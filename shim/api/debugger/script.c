/* gdb runs a script that it finds in this section, if it trusts the library's directory. Under /usr
 * it finds the installed one without being told to. */
#include "base/util.h"

#ifdef EMBEDDED_GDB_SCRIPT
__asm__(".pushsection .debug_gdb_scripts, \"MS\", %progbits, 1\n"
        ".byte 4\n"
        ".ascii \"dangle-gdb.py\\n\"\n"
        ".incbin \"" EMBEDDED_GDB_SCRIPT "\"\n"
        ".byte 0\n"
        ".popsection");
#endif
