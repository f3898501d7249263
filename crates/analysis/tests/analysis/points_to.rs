//! The points-to analysis against real runs: whatever a random program does must be in its graphs.
//!
//! The analysis ignores the order of statements, so a run picks them at random and skips any that would be an error.

use std::fmt::Write;
use std::ops::Range;

use cordon_analysis::pool_types::{Cell, NodeId, PoolTypes, Source};
use cordon_analysis::{points_to, pool_check};
use cordon_base::{Diagnostics, Dialect, Host, Target};
use cordon_ir::{Body, GlobalId, Module};

const FUNCTIONS: usize = 4;
/// The first two of a function's variables are its parameters.
const VARIABLES: usize = 6;
/// The words of every object, which is a `struct s`.
const WORDS: usize = 5;
const PRELUDE: &str = "void *malloc(unsigned long), *memcpy(void *, const void *, unsigned long); int n; \
    static struct s { void *first, *array[3], *last; } global; \
    typedef void **f(void **, void **); static f f1, f2, f3;\n";
const ARRAY: Range<usize> = 1..4;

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
    MemberAddress(usize),
    Step(isize),
    VariableStep,
    CopyRecord,
    CopyBytes,
    CopySomeBytes,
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
    /// One that is taken from the array must stay in it.
    Address {
        object: usize,
        word: usize,
        is_in_array: bool,
    },
}

struct Random(u64);

impl Random {
    fn below(&mut self, limit: usize) -> usize {
        self.0 = self.0.wrapping_mul(6_364_136_223_846_793_005).wrapping_add(1_442_695_040_888_963_407);
        (self.0 >> 33) as usize % limit
    }

    fn operation(&mut self) -> Operation {
        match self.below(50) {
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
            41..=44 => Operation::MemberAddress(self.below(2) * (WORDS - 1)),
            45..=46 => Operation::CopySomeBytes,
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
        Operation::MemberAddress(0) => format!("{a} = &((struct s *){b})->first"),
        Operation::MemberAddress(_) => format!("{a} = &((struct s *){b})->last"),
        Operation::Step(words) => format!("{a} = {b} + {words}"),
        Operation::VariableStep => format!("{a} = {b} + 2 * n"),
        Operation::CopyRecord => format!("*(struct s *){a} = *(struct s *){b}"),
        Operation::CopyBytes => format!("memcpy({a}, {b}, 8)"),
        Operation::CopySomeBytes => format!("memcpy({a}, {b}, n)"),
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
    module: &'a Module,
    types: &'a PoolTypes,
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
                Some(Value::Address { object: self.objects.len() - 1, word: 0, is_in_array: false })
            }
            Operation::Global => Some(Value::Address { object: 0, word: 0, is_in_array: false }),
            Operation::Function(index) => Some(Value::Function(index)),
            Operation::Move | Operation::ThroughInteger => Some(b),
            Operation::Load(word) => self.word(b, word).copied(),
            Operation::Store(word) => self.store(a, word, b),
            Operation::LoadElement => self.word(record(b)?, element).copied(),
            Operation::StoreElement => self.store(record(a)?, element, b),
            Operation::ElementAddress => match record(b)? {
                Value::Address { object, .. } => Some(Value::Address { object, word: element, is_in_array: true }),
                _ => None,
            },
            Operation::MemberAddress(word) => step(record(b)?, word as isize),
            Operation::Step(words) => step(b, words),
            Operation::VariableStep => step(b, 2 * (element as isize - 2)),
            Operation::CopyRecord => self.copy(record(a)?, record(b)?, WORDS),
            Operation::CopySomeBytes => self.copy(a, b, element),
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
        let Value::Address { object, word, .. } = step(pointer, index as isize)? else { return None };
        Some(&mut self.objects[object].1[word])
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
        let mut calls = self.types.functions.iter().flat_map(|(&id, function)| {
            let body = body(self.module, id);
            function.calls.iter().filter(move |(at, _)| body[**at].loc.line == line)
        });
        let (_, call) = calls.next().unwrap();
        let is_listed = call.targets.iter().any(|target| self.module.symbol(target.callee) == callee);
        assert!(is_listed || call.is_open, "line {line} calls {callee}:\n{}", self.source);
        self.exact_claims += usize::from(!call.is_open);
    }

    /// Whether the node, or one that has it as a member, lists the object that is made on this line.
    fn lists(&self, node: NodeId, line: u32) -> bool {
        let is_it = |object: &Source| match *object {
            Source::Heap(function, at) => body(self.module, function)[at].loc.line == line,
            Source::Static(id) => self.module.globals[id].loc.line == line,
            Source::Local(..) | Source::Alloca(..) => false,
        };
        let node = &self.types.nodes[node];
        node.objects.iter().any(is_it) || node.hosts.iter().any(|&host| self.lists(host, line))
    }

    fn check_variables(&mut self, variables: &[Value; VARIABLES]) {
        let (types, source, main) = (self.types, self.source, named(self.module, "main"));
        let claim = |index: usize| variable(self.module, types, main, &format!("v{index}"));
        let is_open = |cell: Cell| types.nodes[cell.node].is_open;
        for (index, &value) in variables.iter().enumerate() {
            let Value::Address { object, word, .. } = value else { continue };
            let (cell, line) = (claim(index), self.objects[object].0);
            assert!(self.lists(cell.node, line) || is_open(cell), "v{index} points to line {line}:\n{source}");
            self.exact_claims += usize::from(!is_open(cell));
            for (other, &alias) in variables[..index].iter().enumerate() {
                if matches!(alias, Value::Address { object: o, word: w, .. } if (o, w) == (object, word)) {
                    let is_same = types.innermost(claim(other)) == types.innermost(cell);
                    assert!(is_same || is_open(cell) && is_open(claim(other)), "v{index} is v{other}:\n{source}");
                }
            }
        }
    }
}

fn step(pointer: Value, words: isize) -> Option<Value> {
    let Value::Address { object, word, is_in_array } = pointer else { return None };
    let allowed = if is_in_array { ARRAY } else { 0..WORDS };
    let word = word.checked_add_signed(words).filter(|word| allowed.contains(word))?;
    Some(Value::Address { object, word, is_in_array })
}

pub fn compile(source: &str) -> Module {
    let (target, mut diagnostics) = (Target::x86_64(Host::Gcc), Diagnostics::default());
    let module =
        cordon_front::compile(source.as_bytes(), &target, &Dialect::default(), &mut |_| None, &mut diagnostics);
    assert!(!diagnostics.has_errors(), "{source}");
    module
}

pub fn named(module: &Module, name: &str) -> GlobalId {
    module.globals.keys().find(|&id| module.symbol(id) == name).unwrap()
}

fn body(module: &Module, function: GlobalId) -> &Body {
    module.globals[function].body().unwrap()
}

pub fn variable(module: &Module, types: &PoolTypes, function: GlobalId, name: &str) -> Cell {
    let mut locals = body(module, function).locals.iter();
    let (id, _) = locals.find(|(_, local)| local.name.is_some_and(|it| &module.names[it] == name)).unwrap();
    types.functions[&function].locals[&id]
}

#[test]
fn every_run_is_within_the_graphs() {
    const PROGRAMS: u64 = 400;
    let mut exact_claims = 0;
    for seed in 0..PROGRAMS {
        let mut random = Random(seed);
        let (source, functions) = generate(&mut random);
        let module = compile(&source);
        let types = points_to::infer(&module);
        pool_check::check(&module, &types).unwrap_or_else(|refusal| panic!("{refusal}:\n{source}"));
        let (functions, source, objects) = (&functions, &source, vec![(1, [Value::Null; WORDS])]);
        let mut run = Run { functions, module: &module, types: &types, source, random, objects, exact_claims };
        run.call(0, [Value::Null; 2], 0);
        exact_claims = run.exact_claims;
    }
    assert!(exact_claims > 50 * PROGRAMS as usize, "only {exact_claims} claims were exact");
}
