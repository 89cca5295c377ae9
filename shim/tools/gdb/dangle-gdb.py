"""Dangle for gdb: pretty-printers, and the commands dangle-describe and gcore.

Nothing is called in the program, so all of it also works on a core. The library's own code answers
each question, in a process that fetches the program's memory from gdb: see tools/snapshot.c.
"""


def _dangle_setup():
    import collections, json, os, re, select, shutil, struct, subprocess, time
    import gdb

    ABOUT_ADDRESS, ABOUT_HANDLE, ABOUT_REFERENCE, ABOUT_HOLDERS, ABOUT_CORE = range(5)
    PAGE = os.sysconf("SC_PAGE_SIZE")
    WORD_MASK = 2**64 - 1
    PATIENCE_SECONDS = 20
    WALK_SECONDS = 5
    MOST_HOLDERS = 20

    def read(address, size):
        try:
            return bytes(gdb.selected_inferior().read_memory(address, size))
        except (gdb.error, OverflowError):
            return None

    def find_helper():
        libraries = [each.filename for each in gdb.objfiles() if "libdangle" in each.filename]
        for library in libraries:
            for route in ("..", "../bin", "../../bin"):
                path = os.path.join(os.path.dirname(os.path.realpath(library)), route, "dangle-report")
                if os.access(path, os.X_OK):
                    return path
        if not shutil.which("dangle-report"):
            raise gdb.GdbError("dangle-report is not beside the library, nor in PATH")
        return shutil.which("dangle-report")

    class Snapshot:
        """The helper process. It lasts until the program runs on."""

        process = None

        def close(self, _event=None):
            if self.process:
                self.process.kill()
                self.process.communicate()
            self.process = None

        def receive(self, size, deadline):
            data = b""
            while len(data) < size:
                is_ready = select.select([self.process.stdout], [], [], max(deadline - time.time(), 0))[0]
                more = is_ready and time.time() < deadline and self.process.stdout.read(size - len(data))
                if not more:
                    self.close()
                    raise gdb.GdbError("Dangle's records could not be read in time, or are damaged")
                data += more
            return data

        def overlaps_program(self):
            """Only libraries count: ours reads neither the executable nor a stack."""
            with open(f"/proc/{self.process.pid}/maps") as maps:
                lines = [line for line in maps.read().split("[heap]\n")[-1].splitlines() if "[" not in line]
            ranges = [[int(end, 16) for end in line.split()[0].split("-")] for line in lines]
            return any(read(start, 1) or read(end - 1, 1) for start, end in ranges)

        def start(self):
            # Without ASLR both would have their libraries in one place. Room for a stack moves them.
            for gibibytes in (0, 200, 400, 800):
                script = f'ulimit -Ss {gibibytes << 20}; ' * (gibibytes > 0) + 'exec "$0" --run-in-snapshot-1'
                self.process = subprocess.Popen(["/bin/sh", "-c", script, find_helper()], bufsize=0, env={},
                                                stdin=subprocess.PIPE, stdout=subprocess.PIPE)
                self.receive(1, time.time() + PATIENCE_SECONDS)
                if not self.overlaps_program():
                    return
                self.close()
            raise gdb.GdbError("dangle-report keeps landing on the program's addresses; raise ulimit -Hs")

        def ask(self, topic, first=0, second=0, seconds=PATIENCE_SECONDS):
            try:
                function = int(gdb.parse_and_eval("&dg_inspect_"))
            except gdb.error:
                raise gdb.GdbError("no library of Dangle's is loaded") from None
            if not self.process:
                self.start()
            deadline = time.time() + seconds
            self.process.stdin.write(struct.pack("4Q", function, topic, first & WORD_MASK, second & WORD_MASK))
            while True:
                page, length = struct.unpack("2Q", self.receive(16, deadline))
                if length:
                    return json.loads(self.receive(length, deadline))
                self.process.stdin.write(read(page, PAGE) or bytes(PAGE))

    snapshot = Snapshot()
    for event in (gdb.events.cont, gdb.events.exited, gdb.events.memory_changed, gdb.events.clear_objfiles):
        event.connect(snapshot.close)

    def places_at(pc):
        """(function, file, line) for each function at pc, the innermost inlined one first."""
        line = gdb.find_pc_line(pc)
        source, number = line.symtab, line.line
        block = gdb.block_for_pc(pc) if source else None
        if not block:
            name = gdb.execute(f"info symbol {pc:#x}", to_string=True)
            yield (f"{pc:#x}" if name.startswith("No symbol") else name.split(" in section")[0]), None, 0
        while block and not block.is_static:
            if block.function:
                yield block.function.print_name, source and source.filename, number
                source, number = block.function.symtab, block.function.line
            block = block.superblock

    def places_of(event):
        places = [place for pc in event["stack"] for place in places_at(pc)]
        return [place for place in places if not re.search(r"dangle(\.hpp|/\w+\.h(pp)?)$", place[1] or "")]

    def line_of(event):
        for _, source, number in places_of(event):
            if source and not source.startswith("/usr/"):
                return f"{os.path.basename(source)}:{number}"
        return None

    def obituary(answer):
        line = line_of(answer["freed"]) if "freed" in answer else None
        return "dead" + (f", freed by {answer['freed']['call']} at {line}" if line else "")

    class Printer:
        """The object is shown one level deep, since handles may form rings."""

        is_nested = False

        def __init__(self, topic, word, key, target):
            self.question, self.target = (topic, word, key), target

        def to_string(self):
            if not self.question[1]:
                return "none" if self.question[0] == ABOUT_HANDLE else "null"
            try:
                answer = snapshot.ask(*self.question)
            except gdb.GdbError:
                answer = {"address": self.question[1], "live": self.question[0] == ABOUT_REFERENCE, "error": True}
            if "error" in answer:
                return f"{answer['address']:#x}"
            if not answer["live"]:
                return obituary(answer)
            address, target = answer["address"], self.target and self.target.strip_typedefs()
            if target and target.code == gdb.TYPE_CODE_ARRAY and answer.get("size"):
                target = target.target().array(answer["size"] // target.target().sizeof - 1)
            if not target or target.code == gdb.TYPE_CODE_VOID or not target.sizeof or Printer.is_nested:
                return f"live at {address:#x}" + (f", {answer['size']} bytes" if "size" in answer else "")
            Printer.is_nested = True
            try:
                return f"live at {address:#x}: {gdb.Value(address).cast(target.pointer()).dereference()}"
            finally:
                Printer.is_nested = False

    def printer_for(value):
        kind = value.type.strip_typedefs().unqualified()
        if kind.code not in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION) or value.is_optimized_out:
            return None
        name, fields = kind.tag or "", {field.name: field for field in kind.fields()}
        target = fields["target_"].type.target() if {"any", "target_"} <= fields.keys() else None
        if re.match(r"dg::(handle|unique|counted|pin)<.*>$", name):
            return Printer(ABOUT_HANDLE, int(value["raw_"]["bits"]), 0, kind.template_argument(0))
        if re.match(r"dg::ptr<.*>$", name):
            return Printer(ABOUT_REFERENCE, int(value["address_"]), int(value["key_"]), kind.template_argument(0))
        if name == "dg_handle" or (target and "bits" in fields):
            return Printer(ABOUT_HANDLE, int(value["bits"]), 0, target)
        if name == "dg_ref" or target:
            plain = value["any"] if target else value
            return Printer(ABOUT_REFERENCE, int(plain["address"]), int(plain["key"]), target)
        return None

    def variables():
        """(name, where, value) of each frame's locals, then of the globals of those frames' files."""
        outer = []
        threads = sorted(gdb.selected_inferior().threads(), key=lambda each: each != gdb.selected_thread())
        for thread in threads:
            thread.switch()
            frame = gdb.newest_frame()
            while frame:
                block = frame.block() if frame.find_sal().symtab and frame.function() else None
                if block and os.path.exists(frame.find_sal().symtab.fullname()):
                    outer += [block.static_block, block.global_block]
                while block and not block.is_static:
                    for symbol in block:
                        if symbol.is_variable or symbol.is_argument:
                            yield symbol.name, f"local of {frame.name()}", lambda: symbol.value(frame)
                    block = None if block.function else block.superblock
                frame = frame.older()
        for block in outer:
            for symbol in block:
                if symbol.is_variable:
                    yield symbol.print_name, "global", lambda: symbol.value(gdb.selected_frame())

    def parts_of(path, value):
        """The values that value has or points to, each with its path."""
        kind = value.type.strip_typedefs()
        printer = gdb.default_visualizer(value)
        if hasattr(printer, "children"):
            is_map = hasattr(printer, "display_hint") and printer.display_hint() == "map"
            for index, (label, child) in enumerate(printer.children()):
                if isinstance(child, gdb.Value):
                    step = f"[{index // 2}].{('first', 'second')[index % 2]}" if is_map else label
                    yield (path if step == "get()" else path + step), child
        elif kind.code in (gdb.TYPE_CODE_STRUCT, gdb.TYPE_CODE_UNION):
            for field in kind.fields():
                if hasattr(field, "bitpos") and not field.bitsize:
                    is_plain = field.is_base_class or not field.name
                    step = "" if is_plain else field.name if path.endswith("->") else "." + field.name
                    yield path + step, value[field]
        elif kind.code == gdb.TYPE_CODE_ARRAY and kind.target().sizeof >= 8:
            for index in range(kind.range()[0], kind.range()[1] + 1):
                yield f"{path}[{index}]", value[index]
        elif kind.code == gdb.TYPE_CODE_REF:
            yield path, value.referenced_value()
        elif kind.code == gdb.TYPE_CODE_PTR and kind.target().strip_typedefs().code == gdb.TYPE_CODE_STRUCT and value:
            yield path + "->", value.cast(value.dynamic_type).dereference()

    def typed_holders(names_block):
        """Breadth first, so each path is a shortest one. Also says whether the walk got to its end."""
        queue, seen, found = collections.deque(), set(), {}
        thread, frame = gdb.selected_thread(), gdb.selected_frame()
        for name, where, fetch in variables():
            try:
                queue.append((name, where, fetch()))
            except gdb.error:
                pass
        thread.switch()
        frame.select()
        deadline = time.time() + WALK_SECONDS
        while queue and time.time() < deadline:
            path, where, value = queue.popleft()
            try:
                place = int(value.address) if value.address is not None else path
                kind = value.type.strip_typedefs()
                if (place, str(kind)) in seen or value.is_optimized_out:
                    continue
                seen.add((place, str(kind)))
                printer = printer_for(value)
                word = printer.question[1] if printer else int(value) if kind.code == gdb.TYPE_CODE_PTR else 0
                if kind.code == gdb.TYPE_CODE_REF:
                    word = int(value.referenced_value().address)
                if names_block(word):
                    found.setdefault(place, f"{path}   ({value.type}, {where})")
                    continue
                for step, part in () if printer else parts_of(path, value):
                    queue.append((step, where, part))
                    if time.time() > deadline:
                        break
            except (gdb.error, RuntimeError, ValueError, TypeError):
                continue
        return found, not queue

    def untyped_holders(block, names_block):
        sections = re.findall(r"0x(\w+) - 0x(\w+) is \.(?:data|bss)(.*)", gdb.execute("info files", to_string=True))
        for start, end, library in sections:
            start = int(start, 16) + 7 & ~7
            data = None if "libdangle" in library else read(start, int(end, 16) - start & ~7)
            for index, word in enumerate(memoryview(data or b"").cast("Q")):
                if word and names_block(word):
                    yield start + 8 * index, f"{next(places_at(start + 8 * index))[0]}   (global)"
        for holder in snapshot.ask(ABOUT_HOLDERS, block["address"], block["size"]):
            line = line_of(holder["allocated"])
            yield (holder["address"] + holder["offset"],
                   f"offset {holder['offset']} of a {holder['size']}-byte block at {holder['address']:#x}"
                   + (f"   (allocated at {line})" if line else ""))

    def print_holders(block):
        def names_block(word):
            return 0 <= word - block["address"] < max(block["size"], 1) or word == block.get("handle", -1)

        holders, is_whole = typed_holders(names_block)
        for place, text in untyped_holders(block, names_block):
            holders.setdefault(place, text)
        print("\npointed to by:" if block["live"] else "\nstill pointed to by:")
        for text in list(holders.values())[:MOST_HOLDERS] or ["nothing that was found"]:
            print("    " + text)
        if len(holders) > MOST_HOLDERS:
            print(f"    and {len(holders) - MOST_HOLDERS} more")
        if not is_whole:
            print("    (the search by type ran out of time)")

    def check_core(_event=None):
        inferior = gdb.selected_inferior()
        if getattr(getattr(inferior, "connection", None), "type", None) != "core":
            return
        try:
            blank = snapshot.ask(ABOUT_CORE, seconds=5)["blank"]
        except (gdb.GdbError, gdb.error):
            return
        if blank:
            gdb.write(f"WARNING: dangle: this core has zeros in place of {blank} live blocks. A gcore without "
                      "Dangle's commands stops at a freed page; see dangle(1).\n", gdb.STDERR)

    class Describe(gdb.Command):
        """Describe the heap block that a pointer or handle refers to, and list what points to it.
Usage: dangle-describe EXPRESSION"""

        def invoke(self, argument, _from_tty):
            if not argument:
                raise gdb.GdbError("usage: dangle-describe EXPRESSION")
            check_core()
            value = gdb.parse_and_eval(argument)
            printer = printer_for(value)
            address = printer.question[1] if printer else int(value)
            is_handle = printer and printer.question[0] == ABOUT_HANDLE
            block = snapshot.ask(ABOUT_HANDLE if is_handle else ABOUT_ADDRESS, address)
            if "size" not in block:
                print(f"{address:#x} is in " + ("no block that Dangle knows." if block["live"] else
                                                "a block that was freed too long ago to be remembered."))
                return
            position = "a handle to" if is_handle else f"offset {address - block['address']} of"
            print(f"{address:#x} is {position} a {block['size']}-byte block at {block['address']:#x} that "
                  + ("is live." if block["live"] else "was freed."))
            for role in ("freed", "allocated"):
                if role in block:
                    print(f"\n{role} by thread T{block[role]['thread']} in {block[role]['call']}:")
                    for number, (function, source, line) in enumerate(places_of(block[role])):
                        print(f"    #{number} {function}" + (f" {source}:{line}" if source else ""))
            print_holders(block)

    def repair_core(path):
        """gdb gives up on a mapping at its first freed page. This fills in the pages after it."""
        step = 256 * PAGE
        with open(path, "r+b") as core:
            table, = struct.unpack("Q", core.read(64)[32:40])
            core.seek(40)
            sections, count = struct.unpack("Q8xH", core.read(18))
            if count == 0xffff:
                core.seek(sections + 44)
                count, = struct.unpack("I", core.read(4))
            core.seek(table)
            for kind, _, offset, start, _, size, _, _ in struct.iter_unpack("IIQQQQQQ", core.read(56 * count)):
                chunks = range(0, size if kind == 1 else 0, step)
                first = next((at for at in chunks if not read(start + at, min(step, size - at))), size)
                for at in range(first, size, PAGE):
                    page = read(start + at, PAGE)
                    if page:
                        core.seek(offset + at)
                        core.write(page)

    class Gcore(gdb.Command):
        """Save a core file, with the live blocks that lie among freed ones.
Usage: gcore [FILE]"""

        def invoke(self, argument, _from_tty):
            path = os.path.expanduser(argument or f"core.{gdb.selected_inferior().pid}")
            gdb.execute(f"generate-core-file {path}")
            repair_core(path)
            print("Dangle has filled in whatever gdb could not read at first.")

    Describe("dangle-describe", gdb.COMMAND_DATA, gdb.COMPLETE_EXPRESSION)
    Gcore("gcore", gdb.COMMAND_FILES, gdb.COMPLETE_FILENAME)
    gdb.pretty_printers.append(printer_for)

    def check_core_once():
        gdb.events.before_prompt.disconnect(check_core_once)
        check_core()

    gdb.events.before_prompt.connect(check_core_once)


import gdb

# Both libraries bring this script.
if not hasattr(gdb, "dangle_is_loaded"):
    gdb.dangle_is_loaded = True
    _dangle_setup()
