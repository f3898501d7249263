//! Generates a correct program with several dormant faults. Its argument wakes one: an index, a size or an early `free`.

use std::fmt::Write;

use crate::random::Random;

pub struct Program {
    pub text: String,
    /// They are numbered from 1, and the argument 0 wakes none.
    pub faults: usize,
}

const PREAMBLE: &str = "\
int printf(const char *, ...), fflush(void *), atoi(const char *);
void *calloc(unsigned long, unsigned long), free(void *), *memcpy(void *, const void *, unsigned long);
struct node { int key; int *values; struct node *next; int few[4]; long tail; };
struct view { int *at; int count; };
static int fault, fixed[8];
static unsigned sum;
static inline int get(const int *values, int index) { return values[index]; }
static inline void put(struct view *view, int index) { view->at[index] += view->count; }
static inline int *step(int *values, int by) { return values + by; }
__attribute__((noinline)) static void release(void *block) { free(block); }
__attribute__((noinline)) int far(const int *values, int index) { return values[index]; }
__attribute__((noinline)) static long weigh(const struct node *node) { return node->key + node->tail; }
int main(int argc, char **argv) {
fault = atoi(argv[1]);
";

/// Every array that a pointer can reach has at least this many elements, unless a fault has shrunk it.
const LENGTH: u64 = 8;
const POINTERS: u64 = 4;
const NODES: u64 = 3;

struct Generator {
    random: Random,
    text: String,
    faults: usize,
}

pub fn program(seed: u64) -> Program {
    let mut generator = Generator { random: Random::new(seed), text: PREAMBLE.to_owned(), faults: 0 };
    generator.objects();
    for _ in 0..8 + generator.below(10) {
        generator.statement(0);
    }
    generator.line("printf(\"%u\\n\", sum);\n}");
    Program { text: generator.text, faults: generator.faults }
}

impl Generator {
    fn below(&mut self, limit: u64) -> u64 {
        self.random.below(limit)
    }

    fn line(&mut self, text: &str) {
        writeln!(self.text, "{text}").expect("a string takes any text");
    }

    /// `wrong` if a new fault is woken, and otherwise `right`.
    fn unless_woken(&mut self, right: &str, wrong: &str) -> String {
        self.faults += 1;
        format!("(fault == {} ? {wrong} : {right})", self.faults)
    }

    fn index(&mut self, length: u64) -> String {
        let right = self.below(length).to_string();
        match self.below(8) {
            0 => self.unless_woken(&right, &length.to_string()),
            1 => self.unless_woken(&right, "-1"),
            _ => right,
        }
    }

    fn size(&mut self, right: u64) -> String {
        let wrong = 4 * self.below(right / 4);
        self.unless_woken(&right.to_string(), &wrong.to_string())
    }

    fn objects(&mut self) {
        self.line("int local[8] = {0}, *p0 = local, *p1 = fixed;");
        for pointer in 2..POINTERS {
            let size = self.size(4 * LENGTH);
            self.line(&format!("int *block{pointer} = calloc(1, {size}), *p{pointer} = block{pointer};"));
        }
        for node in 0..NODES {
            // A node that is too short still has the members that are set here.
            let wrong = 24 + 4 * self.below(6);
            let (size, values) = (self.unless_woken("48", &wrong.to_string()), self.below(POINTERS));
            self.line(&format!("struct node *node{node} = calloc(1, {size}), *n{node} = node{node};"));
            self.line(&format!("n{node}->values = p{values}; n{node}->next = n0;"));
        }
    }

    fn node(&mut self) -> String {
        let node = self.below(NODES);
        if self.below(4) == 0 { format!("n{node}->next") } else { format!("n{node}") }
    }

    fn pointer(&mut self) -> String {
        if self.below(3) == 0 { format!("{}->values", self.node()) } else { format!("p{}", self.below(POINTERS)) }
    }

    fn place(&mut self) -> String {
        match self.below(8) {
            0 => format!("{}->key", self.node()),
            1 => format!("{}->tail", self.node()),
            2 => format!("{}->few[{}]", self.node(), self.index(4)),
            3 => format!("local[{}]", self.index(LENGTH)),
            _ => format!("{}[{}]", self.pointer(), self.index(LENGTH)),
        }
    }

    fn block(&mut self, opening: &str, depth: u32) {
        self.line(opening);
        for _ in 0..1 + self.below(3) {
            self.statement(depth + 1);
        }
        self.line("}");
    }

    fn statement(&mut self, depth: u32) {
        let text = match self.below(if depth < 2 { 18 } else { 15 }) {
            0..=2 => format!("sum += {};", self.place()),
            3 | 4 => format!("{} = sum % 100;", self.place()),
            5 => format!("p{} = {};", self.below(POINTERS), self.pointer()),
            6 => format!("{}->values = {};", self.node(), self.pointer()),
            7 => format!("n{}->next = {};", self.below(NODES), self.node()),
            8 => format!(
                "sum += {}({}, {});",
                ["get", "far"][self.below(2) as usize],
                self.pointer(),
                self.index(LENGTH)
            ),
            9 => format!("{{ struct view view = {{{}, 3}}; put(&view, {}); }}", self.pointer(), self.index(LENGTH)),
            10 => format!(
                "{{ static int *stray; stray = step({}, -40); sum += far(stray, 40 + {}); }}",
                self.pointer(),
                self.index(LENGTH)
            ),
            11 => format!(
                "{{ int copy[8]; memcpy(copy, {}, {}); sum += copy[1]; }}",
                self.pointer(),
                self.unless_woken("32", "36")
            ),
            12 => format!("sum += weigh({}); printf(\"%u\\n\", sum); fflush(0);", self.node()),
            13 => {
                let end = self.unless_woken("8", "9");
                format!("for (int *at = {}, *end = at + {end}; at < end; at++) sum += *at;", self.pointer())
            }
            14 => {
                let block = match self.below(2) {
                    0 => format!("node{}", self.below(NODES)),
                    _ => format!("block{}", 2 + self.below(POINTERS - 2)),
                };
                format!(
                    "if ({}) {}({block});",
                    self.unless_woken("0", "1"),
                    ["free", "release"][self.below(2) as usize]
                )
            }
            15 => return self.block("if (sum % 3 != 1) {", depth),
            16 => return self.block("for (int round = 0; round < 2; round++) {", depth),
            _ => return self.block("switch (sum % 2) { case 0: sum++; default:;", depth),
        };
        self.line(&text);
    }
}
