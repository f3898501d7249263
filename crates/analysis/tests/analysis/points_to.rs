//! The points-to analysis against real runs: whatever a random program does must be in its graphs.
//!
//! The analysis ignores the order of statements, so a run picks them at random and skips any that would be an error.

use std::fmt::Write;

use cordon_analysis::points_to::{Pointer, PointsTo, Typing, analyse};
use cordon_analysis::program::Program;
use cordon_base::{Diagnostics, Dialect, Host, Target};

const FUNCTIONS: usize = 4;
/// The first two of a function's variables are its parameters.
const VARIABLES: usize = 6;
/// The words of every object, which is a `struct s`.
const WORDS: usize = 5;
const PRELUDE: &str = "void *malloc(unsigned long), *memcpy(void *, const void *, unsigned long); int n; \
    struct s { void *first, *array[3], *last; } global; typedef void **f(void **, void **); f f1, f2, f3;\n";

#[derive(Clone, Copy)]
enum Operation {
    Allocate,
    Global,
    Function(usize),
    Move,
    Load(usize),
    Store(usize),
    LoadElement,
    StoreElement,
    ElementAddress,
    Step(isize),
    VariableStep,
    CopyRecord,
    CopyBytes,
    CopyAsNumber,
    ThroughInteger,
    Call(usize),
    CallThrough,
}

#[derive(Clone, Copy)]
struct Statement {
    operation: Operation,
    variables: [usize; 3],
    line: u32,
}

#[derive(Clone, Copy, PartialEq)]
enum Value {
    Null,
    Function(usize),
    Address { object: usize, word: usize },
}

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn operation(&mut self) -> Operation {
        match self.below(44) {
            0..=8 => Operation::Allocate,
            9 => Operation::Global,
            10..=11 => Operation::Function(1 + self.below(FUNCTIONS - 1)),
            12..=13 => Operation::Move,
            14..=18 => Operation::Load(self.below(WORDS)),
            19..=23 => Operation::Store(self.below(WORDS)),
            24..=25 => Operation::LoadElement,
            26..=27 => Operation::StoreElement,
            28 => Operation::ElementAddress,
            29..=30 => Operation::Step(self.below(5) as isize - 2),
            31 => Operation::VariableStep,
            32 => Operation::CopyRecord,
            33 => Operation::CopyBytes,
            34 => Operation::CopyAsNumber,
            35 => Operation::ThroughInteger,
            36..=40 => Operation::Call(1 + self.below(FUNCTIONS - 1)),
            _ => Operation::CallThrough,
        }
    }
}

fn spell(operation: Operation, [a, b, c]: [String; 3]) -> String {
    match operation {
        Operation::Allocate => format!("{a} = malloc(sizeof(struct s))"),
        Operation::Global => format!("{a} = (void **)&global"),
        Operation::Function(index) => format!("{a} = (void **)f{index}"),
        Operation::Move => format!("{a} = {b}"),
        Operation::Load(word) => format!("{a} = {b}[{word}]"),
        Operation::Store(word) => format!("{a}[{word}] = {b}"),
        Operation::LoadElement => format!("{a} = ((struct s *){b})->array[n]"),
        Operation::StoreElement => format!("((struct s *){a})->array[n] = {b}"),
        Operation::ElementAddress => format!("{a} = &((struct s *){b})->array[n]"),
        Operation::Step(words) => format!("{a} = {b} + {words}"),
        Operation::VariableStep => format!("{a} = {b} + 2 * n"),
        Operation::CopyRecord => format!("*(struct s *){a} = *(struct s *){b}"),
        Operation::CopyBytes => format!("memcpy({a}, {b}, 8)"),
        Operation::CopyAsNumber => format!("*(long *){a} = *(long *){b}"),
        Operation::ThroughInteger => format!("{{ long number = (long){b}; {a} = (void **)number; }}"),
        Operation::Call(index) => format!("{a} = f{index}({b}, {c})"),
        Operation::CallThrough => format!("{a} = ((f *){b})({c}, {a})"),
    }
}

/// Function 0 is `main`. Each statement has a line of its own.
fn generate(random: &mut Random) -> (String, Vec<Vec<Statement>>) {
    let (mut text, mut functions) = (PRELUDE.to_owned(), vec![Vec::new(); FUNCTIONS]);
    for (index, statements) in functions.iter_mut().enumerate() {
        let _ = match index {
            0 => writeln!(text, "int main(void) {{ void **v0, **v1, **v2, **v3, **v4, **v5;"),
            _ => writeln!(text, "void **f{index}(void **v0, void **v1) {{ void **v2, **v3, **v4, **v5;"),
        };
        let (count, variables) = if index == 0 { (14, VARIABLES) } else { (4, 3) };
        for _ in 0..count {
            let (operation, variables) = (random.operation(), [(); 3].map(|()| random.below(variables)));
            statements.push(Statement { operation, variables, line: text.lines().count() as u32 + 1 });
            let _ = writeln!(text, "{};", spell(operation, variables.map(|index| format!("v{index}"))));
        }
        text += if index == 0 { "}\n" } else { "return v2; }\n" };
    }
    (text, functions)
}

struct Run<'a> {
    functions: &'a [Vec<Statement>],
    result: &'a PointsTo,
    source: &'a str,
    random: Random,
    /// Each object's line and contents. The first is the global.
    objects: Vec<(u32, [Value; WORDS])>,
    /// How many claims were tested that no open node excused.
    exact_claims: usize,
}

impl Run<'_> {
    fn call(&mut self, function: usize, arguments: [Value; 2], depth: usize) -> Value {
        let mut variables = [Value::Null; VARIABLES];
        variables[..2].copy_from_slice(&arguments);
        for _ in 0..[200, 8, 4, 0][depth] {
            let statements = &self.functions[function];
            let statement = statements[self.random.below(statements.len())];
            if let Some(value) = self.execute(statement, statement.variables.map(|index| variables[index]), depth) {
                variables[statement.variables[0]] = value;
            }
            if depth == 0 {
                self.check_variables(&variables);
            }
        }
        variables[2]
    }

    /// Gives the new value of the statement's first variable, if it is set.
    fn execute(&mut self, statement: Statement, [a, b, c]: [Value; 3], depth: usize) -> Option<Value> {
        let element = 1 + self.random.below(3);
        let record = |value| matches!(value, Value::Address { word: 0, .. }).then_some(value);
        match statement.operation {
            Operation::Allocate => {
                self.objects.push((statement.line, [Value::Null; WORDS]));
                Some(Value::Address { object: self.objects.len() - 1, word: 0 })
            }
            Operation::Global => Some(Value::Address { object: 0, word: 0 }),
            Operation::Function(index) => Some(Value::Function(index)),
            Operation::Move | Operation::ThroughInteger => Some(b),
            Operation::Load(word) => self.word(b, word).copied(),
            Operation::Store(word) => self.store(a, word, b),
            Operation::LoadElement => self.word(record(b)?, element).copied(),
            Operation::StoreElement => self.store(record(a)?, element, b),
            Operation::ElementAddress => step(record(b)?, element as isize),
            Operation::Step(words) => step(b, words),
            Operation::VariableStep => step(b, 2 * (element as isize - 2)),
            Operation::CopyRecord => self.copy(record(a)?, record(b)?, WORDS),
            Operation::CopyBytes | Operation::CopyAsNumber => self.copy(a, b, 1),
            Operation::Call(index) => Some(self.call(index, [b, c], depth + 1)),
            Operation::CallThrough => {
                let Value::Function(index) = b else { return None };
                self.check_call(statement.line, &format!("f{index}"));
                Some(self.call(index, [c, a], depth + 1))
            }
        }
    }

    fn word(&mut self, pointer: Value, index: usize) -> Option<&mut Value> {
        let Value::Address { object, word } = pointer else { return None };
        self.objects[object].1.get_mut(word + index)
    }

    fn store(&mut self, pointer: Value, index: usize, value: Value) -> Option<Value> {
        *self.word(pointer, index)? = value;
        Some(pointer)
    }

    fn copy(&mut self, to: Value, from: Value, words: usize) -> Option<Value> {
        for index in 0..words {
            let value = *self.word(from, index)?;
            self.store(to, index, value)?;
        }
        Some(to)
    }

    fn check_call(&mut self, line: u32, callee: &str) {
        let functions = &self.result.functions;
        let call = functions.iter().flat_map(|it| &it.calls).find(|call| call.position.line == line).unwrap();
        let is_listed = call.callees.iter().any(|&index| functions[index].name == callee);
        assert!(is_listed || call.is_open, "line {line} calls {callee}:\n{}", self.source);
        self.exact_claims += usize::from(!call.is_open);
    }

    fn check_variables(&mut self, variables: &[Value; VARIABLES]) {
        let (nodes, source) = (&self.result.nodes, self.source);
        let main = self.result.functions.iter().find(|function| function.name == "main").unwrap();
        let claim = |index: usize| main.variables.iter().find(|it| it.name == format!("v{index}")).unwrap().pointer;
        let is_open = |pointer: Pointer| nodes[pointer.node].is_foreign || nodes[pointer.node].is_untracked;
        for (index, &value) in variables.iter().enumerate() {
            let Value::Address { object, .. } = value else { continue };
            let (pointer, line) = (claim(index), self.objects[object].0);
            let is_listed = nodes[pointer.node].objects.iter().any(|object| object.position.line == line);
            assert!(is_listed || is_open(pointer), "v{index} points to the object of line {line}:\n{source}");
            self.exact_claims += usize::from(nodes[pointer.node].typing == Typing::Typed);
            for other in (0..index).filter(|&other| variables[other] == value) {
                let is_same = (claim(other).node, claim(other).offset) == (pointer.node, pointer.offset);
                assert!(is_same || is_open(pointer) && is_open(claim(other)), "v{index} is v{other}:\n{source}");
            }
        }
    }
}

fn step(pointer: Value, words: isize) -> Option<Value> {
    let Value::Address { object, word } = pointer else { return None };
    Some(Value::Address { object, word: word.checked_add_signed(words).filter(|&word| word < WORDS)? })
}

#[test]
fn every_run_is_within_the_graphs() {
    const PROGRAMS: u64 = 400;
    let mut exact_claims = 0;
    for seed in 0..PROGRAMS {
        let mut random = Random(seed);
        let (source, functions) = generate(&mut random);
        let (target, mut diagnostics) = (Target::x86_64(Host::Gcc), Diagnostics::default());
        let text = source.as_bytes();
        let modules = [cordon_front::compile(text, &target, &Dialect::default(), &mut |_| None, &mut diagnostics)];
        assert!(!diagnostics.has_errors(), "{source}");
        let result = analyse(&Program::link(&modules).unwrap(), false);
        let objects = vec![(1, [Value::Null; WORDS])];
        let mut run = Run { functions: &functions, result: &result, source: &source, random, objects, exact_claims };
        run.call(0, [Value::Null; 2], 0);
        exact_claims = run.exact_claims;
    }
    assert!(exact_claims > 50 * PROGRAMS as usize, "only {exact_claims} claims were exact");
}
