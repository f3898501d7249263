//! Generates correct programs with dormant faults: an index, a size or an early `free`.
//!
//! Each program is a function, whose argument wakes one fault. It returns whether it got past an access that must be
//! stopped, which shows a miss even where the optimiser is not to blame.

use std::fmt::Write;
use std::ops::RangeInclusive;

use crate::random::Random;

/// Every array that a pointer can reach has this many elements, unless a fault has shrunk it.
const LENGTH: u64 = 8;
const POINTERS: u64 = 3;
const NODES: u64 = 2;

/// One file with the programs of these seeds, and their table for `harness.c`.
pub fn programs(seeds: RangeInclusive<u64>) -> String {
    let (mut text, mut table) = (include_str!("preamble.c").to_owned(), String::new());
    for seed in seeds {
        let mut generator = Generator::new(seed);
        generator.objects();
        for _ in 0..3 + generator.below(4) {
            generator.statement(0);
        }
        let Generator { helpers, body, faults, .. } = generator;
        text += &format!("{helpers}static int program{seed}(int fault) {{\nunsigned sum = {seed}, missed = 0;\n{body}");
        text += "printf(\"%u\\n\", sum);\nreturn missed;\n}\n";
        table += &format!("{{{seed}, program{seed}, {faults}}},\n");
    }
    text + "const struct program { unsigned long seed; int (*run)(int); int faults; } programs[] = {\n"
        + &table
        + "{0}};\n"
}

struct Generator {
    seed: u64,
    random: Random,
    /// Functions of this program alone, so that what the compiler learns of their parameters comes from it alone.
    helpers: String,
    body: String,
    /// They are numbered from 1, and the argument 0 wakes none.
    faults: usize,
    /// The faults of the statement in hand that it cannot survive.
    fatal: Vec<usize>,
}

impl Generator {
    fn new(seed: u64) -> Generator {
        let (helpers, body) = (String::new(), String::new());
        Generator { seed, random: Random::new(seed), helpers, body, faults: 0, fatal: Vec::new() }
    }

    fn below(&mut self, limit: u64) -> u64 {
        self.random.below(limit)
    }

    fn pick(&mut self, choices: &[&'static str]) -> &'static str {
        choices[self.random.index(choices.len())]
    }

    fn line(&mut self, text: &str) {
        writeln!(self.body, "{text}").expect("a string takes any text");
    }

    /// Defines a function that stays a call, and gives its name.
    fn helper(&mut self, result: &str, rest: &str) -> String {
        let name = format!("helper{}_{}", self.seed, self.helpers.len());
        self.helpers += &format!("__attribute__((noinline)) static {result} {name}{rest}\n");
        name
    }

    /// `wrong` if a new fault is woken, and otherwise `right`.
    fn unless_woken(&mut self, right: impl ToString, wrong: impl ToString) -> String {
        self.faults += 1;
        format!("(fault == {} ? {} : {})", self.faults, wrong.to_string(), right.to_string())
    }

    /// The same, for a fault that must stop this very statement.
    fn unless_fatal(&mut self, right: impl ToString, wrong: impl ToString) -> String {
        self.fatal.push(self.faults + 1);
        self.unless_woken(right, wrong)
    }

    fn index(&mut self, length: u64) -> String {
        let right = self.below(length);
        match self.below(8) {
            0 => self.unless_fatal(right, length),
            1 => self.unless_fatal(right, -1),
            2 => format!("(unsigned char){}", self.unless_fatal(right, length)),
            3 => format!("(sum & {})", length - 1),
            _ => right.to_string(),
        }
    }

    fn objects(&mut self) {
        let (variable, wrong) = (self.pick(&["fixed", "sized", "unsized"]), 4 * self.below(LENGTH));
        let size = self.unless_woken(4 * LENGTH, wrong);
        self.line(&format!(
            "int local[8] = {{0}}, *block = calloc(1, {size}), *p0 = local, *p1 = {variable}, *p2 = block;"
        ));
        for node in 0..NODES {
            // A node that is too short still has the members that are set here.
            let wrong = 24 + 4 * self.below(6);
            let (size, values) = (self.unless_woken(48, wrong), self.below(POINTERS));
            self.line(&format!("struct node *n{node} = calloc(1, {size});"));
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
            3 => format!("{}[{}]", self.pick(&["local", "sized", "unsized"]), self.index(LENGTH)),
            _ => format!("{}[{}]", self.pointer(), self.index(LENGTH)),
        }
    }

    /// Declares `it`, which gets a pointer by one of the ways that must keep its object.
    fn carry(&mut self, ty: &str, value: &str) -> String {
        match self.below(9) {
            0 => format!("{ty} it = relay({value});"),
            1 => format!("{ty} it = {}({value});", self.helper(ty, &format!("({ty} it) {{ return it; }}"))),
            2 => format!("mailbox = {value}; {ty} it = mailbox;"),
            3 => format!("mailbox = {value}; {ty} it = mailbox; if (sum & 1) mailbox = 0; else sum += 2;"),
            4 => format!("mailbox = {value}; {ty} it = mailbox; if (!it) sum++; else if (sum & 2) relay(0);"),
            5 => format!("struct {{ {ty} at; }} one = {{{value}}}, two = one; {ty} it = two.at;"),
            6 => format!("{ty} first = {value}; {ty} it = sum & 1 ? first : relay(first);"),
            _ => format!("{ty} it = {value};"),
        }
    }

    fn block(&mut self, opening: &str, depth: u32) {
        self.line(opening);
        for _ in 0..1 + self.below(2) {
            self.statement(depth + 1);
        }
        self.line("}");
    }

    fn statement(&mut self, depth: u32) {
        let text = match self.below(if depth < 2 { 19 } else { 16 }) {
            0 | 1 => format!("sum += {};", self.place()),
            2 | 3 => format!("{} = sum % 100;", self.place()),
            4 | 5 => self.assignment(),
            6 | 7 => self.call(),
            8 | 9 => self.stray_array(),
            10 | 11 => self.stray_struct(),
            12 | 13 => self.climb(),
            14 => self.lent_local(),
            15 => {
                let (block, function) = (self.pick(&["block", "n0", "n1"]), self.pick(&["free", "release"]));
                format!("if ({}) {function}({block});", self.unless_woken(0, 1))
            }
            16 => return self.block("if (sum % 3 != 1) {", depth),
            17 => return self.block("for (int round = 0; round < 2; round++) {", depth),
            _ => return self.block("switch (sum % 2) { case 0: sum++; default:;", depth),
        };
        let notes: String = self.fatal.drain(..).map(|fault| format!(" missed |= fault == {fault};")).collect();
        self.line(&format!("{{ {text}{notes} }}"));
    }

    fn assignment(&mut self) -> String {
        match self.below(3) {
            0 => format!("p{} = {};", self.below(POINTERS), self.pointer()),
            1 => format!("{}->values = {};", self.node(), self.pointer()),
            _ => format!("n{}->next = {};", self.below(NODES), self.node()),
        }
    }

    fn call(&mut self) -> String {
        match self.below(4) {
            0 => format!("sum += {}({}, {});", self.pick(&["get", "far"]), self.pointer(), self.index(LENGTH)),
            1 => format!("struct view view = {{{}, 3}}; put(&view, {});", self.pointer(), self.index(LENGTH)),
            2 => {
                format!("int copy[8]; memcpy(copy, {}, {}); sum += copy[1];", self.pointer(), self.unless_fatal(32, 36))
            }
            _ => format!("sum += weigh({}); printf(\"%u\\n\", sum);", self.node()),
        }
    }

    /// An array that is reached from a base outside it.
    fn stray_array(&mut self) -> String {
        let (pointer, by) = (self.pointer(), self.pick(&["1", "12", "40", "-9", "-40"]));
        let base = if self.below(2) == 0 { format!("step({pointer}, -({by}))") } else { format!("{pointer} - ({by})") };
        let (carried, index) = (self.carry("int *", &base), self.index(LENGTH));
        match self.below(4) {
            0 => format!("{carried} sum += far(it, {by} + (int){index});"),
            1 => {
                format!("{carried} if ({}) sum += *it; sum += it[{by}];", self.unless_fatal(0, 1)) + &self.read(&index)
            }
            2 if !by.starts_with('-') => format!("{carried} sum += it[(unsigned char)({by} + {index})];"),
            _ => format!("{carried} it[{by} + (int){index}] += 1;"),
        }
    }

    fn read(&mut self, index: &str) -> String {
        format!(" sum += {}[{index}];", self.pointer())
    }

    /// A pointer to a struct that lies below its object, or that is made from a pointer to a member.
    fn stray_struct(&mut self) -> String {
        let (value, right, wrong) = match self.below(4) {
            0 => (format!("{} - 1", self.node()), "it[1].key", "it->tail"),
            1 => (format!("{} - 3", self.node()), "(it + 3)->key", "it->few[sum & 3]"),
            2 => ("(struct node *)((char *)calloc(1, 24) - 24)".to_owned(), "it->few[sum & 3] + it->tail", "it->key"),
            _ => {
                let (node, back) = (self.node(), self.unless_fatal(40, 48));
                let value = format!("(struct node *)((char *)&{node}->tail - {back})");
                return self.carry("struct node *", &value) + " sum += it->key;";
            }
        };
        let (carried, is_wrong) = (self.carry("struct node *", &value), self.unless_fatal(0, 1));
        let uses = format!("sum += {right}; if (is_wrong) sum += {wrong};");
        if self.below(2) == 0 {
            return format!("{carried} int is_wrong = {is_wrong}; {uses}");
        }
        let helper =
            self.helper("unsigned", &format!("(struct node *it, unsigned sum, int is_wrong) {{ {uses} return sum; }}"));
        format!("{carried} sum = {helper}(it, sum, {is_wrong});")
    }

    /// A pointer that moves round a loop.
    fn climb(&mut self) -> String {
        let pointer = self.pointer();
        let (start, rest) = match self.below(5) {
            0 => ("", format!("for (int *end = it + {}; it < end; it++) sum += *it;", self.unless_fatal(8, 9))),
            1 => ("", format!("for (int n = {}; n--; it += 2) it[1] = it[0] + 1;", self.unless_fatal(4, 5))),
            2 => (
                " - 3",
                format!("for (int n = 0; n < 11; n++, it++) if (n >= {}) sum += *it;", self.unless_fatal(3, 2)),
            ),
            3 => (" + 8", format!("for (int n = {}; n; n--) sum += *--it;", self.unless_fatal(8, 9))),
            _ => (" - 1", format!("for (int n = {}; n; n--) sum += *++it;", self.unless_fatal(8, 9))),
        };
        self.carry("int *", &format!("{pointer}{start}")) + " " + &rest
    }

    /// A local with a pointer in it, which calls change.
    fn lent_local(&mut self) -> String {
        let (first, second) = (self.pointer(), self.pointer());
        let (change, by) = match self.below(3) {
            0 => (format!("aim(&view, {second});"), 0),
            1 => (format!("aim(&view, {second} - 20);"), 20),
            _ => ("advance(&view, -20);".to_owned(), 20),
        };
        let (before, after) = (self.index(LENGTH), self.index(LENGTH));
        format!(
            "struct view view = {{{first}}}; sum += view.at[{before}]; {change} sum += view.at[{by} + (int){after}];"
        )
    }
}
