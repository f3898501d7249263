//! The prover against brute force: random programs over 3- and 4-bit integers are run on every input.

use cordon_analysis::prover::{SharedMemory, Step, Verdict, examine};
use cordon_base::{Dialect, Files, Host, Loc, Names, Target};
use cordon_ir::*;
use rustc_hash::FxHashMap;

const INPUTS: usize = 3;
const MAX_ITERATIONS: usize = 20;

struct Program {
    module: Module,
    body: Body,
    types: Vec<TypeId>,
    registers: Vec<LocalId>,
    cell: LocalId,
    /// Empty `If` statements, whose conditions are put to the prover.
    questions: Vec<StmtId>,
    seed: u64,
}

impl Program {
    fn generate(seed: u64) -> Program {
        let mut module = Module::new(Target::x86_64(Host::Gcc), Dialect::default(), Names::default(), Files::default());
        let kinds = [(3, true), (3, false), (4, true), (4, false)];
        let types = kinds.map(|(bits, signed)| module.types.int(IntKind::BitInt { bits, signed })).to_vec();
        let mut body = Body::new(Loc::GENERATED);
        let cell = body.temporary(types[0], Storage::Memory);
        let mut program = Program { module, body, types, registers: Vec::new(), cell, questions: Vec::new(), seed };
        for _ in 0..INPUTS {
            let position = program.below(3);
            let register = program.body.temporary(program.types[position], Storage::Register);
            program.body[register].name = Some(program.module.names.intern("input"));
            program.registers.push(register);
        }
        program.body.parameters = program.registers.clone();
        let (root, block) = (program.body.root, program.block(3, false));
        program.body[root].statements = vec![program.body.generated(StmtKind::Block(block), Loc::GENERATED)];
        program
    }

    /// SplitMix64.
    fn below(&mut self, limit: usize) -> usize {
        self.seed = self.seed.wrapping_add(0x9e37_79b9_7f4a_7c15);
        let mixed = (self.seed ^ (self.seed >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
        (mixed >> 33) as usize % limit
    }

    fn register(&mut self) -> LocalId {
        let position = self.below(INPUTS);
        self.registers[position]
    }

    fn value(&mut self, ty: TypeId, depth: usize) -> ExprId {
        use BinaryOp::*;
        let kind = match self.below(if depth == 0 { 3 } else { 11 }) {
            0 => {
                let constant = self.below(16) as i128 - 7;
                return self.module.int(constant, ty);
            }
            1..=3 => {
                let register = self.register();
                let value = self.module.read(&self.body, register);
                return self.module.convert(value, ty);
            }
            4 => ExprKind::Unary([UnaryOp::Negate, UnaryOp::Complement][self.below(2)], self.value(ty, depth - 1)),
            5 => ExprKind::Select(self.test(0), self.value(ty, depth - 1), self.value(ty, depth - 1)),
            6 => {
                let position = self.below(4);
                ExprKind::Convert(self.value(self.types[position], depth - 1))
            }
            _ => {
                let ops = [
                    Add, Add, Subtract, Subtract, Multiply, Divide, Remainder, ShiftLeft, ShiftRight, BitAnd, BitOr,
                    BitXor,
                ];
                ExprKind::Binary(ops[self.below(ops.len())], self.value(ty, depth - 1), self.value(ty, depth - 1))
            }
        };
        self.module.exprs.value(kind, ty)
    }

    fn test(&mut self, depth: usize) -> ExprId {
        use BinaryOp::*;
        let position = self.below(4);
        let (ty, op) = (self.types[position], [Less, LessEqual, Greater, GreaterEqual, Equal, NotEqual][self.below(6)]);
        let (op, left, right) = match self.below(6) {
            0 if depth > 0 => ([And, Or][self.below(2)], self.test(depth - 1), self.test(depth - 1)),
            _ => (op, self.value(ty, depth), self.value(ty, depth / 2)),
        };
        self.module.binary(op, left, right)
    }

    fn branch(&mut self, condition: ExprId, then: Vec<StmtId>) -> StmtKind {
        StmtKind::If { condition, then: self.body.block(then), otherwise: self.body.block(Vec::new()) }
    }

    fn block(&mut self, depth: usize, in_loop: bool) -> BlockId {
        let statements = (0..2 + self.below(4)).map(|_| self.statement(depth, in_loop)).collect();
        self.body.block(statements)
    }

    fn statement(&mut self, depth: usize, in_loop: bool) -> StmtId {
        let register = self.register();
        let (ty, cell) = (self.body[register].ty, self.module.local_place(&self.body, self.cell));
        let kind = match self.below(12) {
            0 => StmtKind::Set(register, self.value(ty, 2)),
            1 | 2 => {
                let step = [1, -1, 2][self.below(3)];
                let (old, step) = (self.module.read(&self.body, register), self.module.int(step, ty));
                StmtKind::Set(register, self.module.binary(BinaryOp::Add, old, step))
            }
            3 => StmtKind::Store(cell, self.value(self.types[0], 1)),
            4 if ty == self.types[0] => StmtKind::Load(register, cell),
            5 | 6 if depth > 0 => {
                let (then, otherwise) = (self.block(depth - 1, in_loop), self.block(depth - 1, in_loop));
                StmtKind::If { condition: self.test(1), then, otherwise }
            }
            7 if depth > 0 && !in_loop => StmtKind::Loop {
                body: self.block(depth - 1, true),
                step: self.body.block(Vec::new()),
                pragmas: Vec::new(),
            },
            9 if in_loop => {
                let site = self.module.add_site(Site::new(Loc::GENERATED, Fault::FailedCheck, Action::Other, None));
                StmtKind::Check(Check { condition: Condition::Holds(self.test(0)), site, guarded: None })
            }
            7 | 8 if in_loop => {
                let (condition, leave) = (self.test(0), self.body.generated(StmtKind::Break, Loc::GENERATED));
                self.branch(condition, vec![leave])
            }
            _ => {
                let depth = self.below(3);
                let condition = self.test(depth);
                let question = self.branch(condition, Vec::new());
                self.questions.push(self.body.generated(question, Loc::GENERATED));
                return self.questions[self.questions.len() - 1];
            }
        };
        self.body.generated(kind, Loc::GENERATED)
    }

    fn wrap(&self, value: i128, ty: TypeId) -> i128 {
        let unused = 128 - self.module.types.bits(ty).unwrap();
        if self.module.types.is_signed(ty) { value << unused >> unused } else { value & (u128::MAX >> unused) as i128 }
    }
}

enum Exit {
    Break,
    /// Undefined behaviour, a failed check, or a loop that has run long enough.
    Halt,
}

struct Machine<'a> {
    program: &'a Program,
    verdicts: &'a FxHashMap<StmtId, Verdict>,
    values: FxHashMap<LocalId, i128>,
    seed: u64,
}

impl Machine<'_> {
    fn evaluate(&self, expr: ExprId) -> Result<i128, Exit> {
        use BinaryOp::*;
        let Expr { ref kind, ty } = self.program.module.exprs[expr];
        let exact = match *kind {
            ExprKind::Int(constant) => constant,
            ExprKind::Local(local) => self.values[&local],
            ExprKind::Convert(operand) => self.evaluate(operand)?,
            ExprKind::Unary(UnaryOp::Negate, operand) => -self.evaluate(operand)?,
            ExprKind::Unary(_, operand) => !self.evaluate(operand)?,
            ExprKind::Select(test, then, otherwise) => {
                self.evaluate(if self.evaluate(test)? != 0 { then } else { otherwise })?
            }
            ExprKind::Binary(op, left, right) => match (op, self.evaluate(left)?, self.evaluate(right)?) {
                (Divide | Remainder, _, 0) => return Err(Exit::Halt),
                (ShiftLeft | ShiftRight, _, count) if !(0..3).contains(&count) => return Err(Exit::Halt),
                (Add, a, b) => a + b,
                (Subtract, a, b) => a - b,
                (Multiply, a, b) => a * b,
                (Divide, a, b) => a / b,
                (Remainder, a, b) => a % b,
                (ShiftLeft, a, b) => a << b,
                (ShiftRight, a, b) => a >> b,
                (BitAnd | And, a, b) => a & b,
                (BitOr | Or, a, b) => a | b,
                (BitXor, a, b) => a ^ b,
                (Equal, a, b) => (a == b).into(),
                (NotEqual, a, b) => (a != b).into(),
                (Less, a, b) | (Greater, b, a) => (a < b).into(),
                (LessEqual, a, b) | (GreaterEqual, b, a) => (a <= b).into(),
            },
            _ => unreachable!("not generated"),
        };
        Ok(self.program.wrap(exact, ty))
    }

    fn run(&mut self, block: BlockId) -> Result<(), Exit> {
        let Program { body, cell, .. } = self.program;
        for &id in &body[block].statements {
            match body[id].kind {
                StmtKind::Set(local, value) => drop(self.values.insert(local, self.evaluate(value)?)),
                StmtKind::Store(_, value) => drop(self.values.insert(*cell, self.evaluate(value)?)),
                StmtKind::Load(local, _) => drop(self.values.insert(local, self.values[cell])),
                StmtKind::Block(inner) => self.run(inner)?,
                StmtKind::Break => return Err(Exit::Break),
                StmtKind::Check(Check { condition: Condition::Holds(condition), .. }) => {
                    if self.evaluate(condition)? == 0 {
                        return Err(Exit::Halt);
                    }
                }
                StmtKind::If { condition, then, otherwise } => {
                    let holds = self.evaluate(condition)? != 0;
                    let wrong = if holds { Verdict::Disproved } else { Verdict::Proved };
                    let verdict = self.verdicts.get(&id).copied();
                    assert!(verdict.is_some_and(|it| it != wrong), "seed {}: {id} was {verdict:?}", self.seed);
                    self.run(if holds { then } else { otherwise })?;
                }
                StmtKind::Loop { body, .. } => match (0..MAX_ITERATIONS).try_for_each(|_| self.run(body)) {
                    Err(Exit::Break) => {}
                    _ => return Err(Exit::Halt),
                },
                _ => unreachable!("not generated"),
            }
        }
        Ok(())
    }
}

/// `CORDON_PROVER_SEEDS` asks for a longer run.
#[test]
fn no_verdict_is_contradicted_by_any_input() {
    let seeds = std::env::var("CORDON_PROVER_SEEDS").map_or(150, |count| count.parse().unwrap());
    let (mut asked, mut decided) = (0, 0);
    for seed in 0..seeds {
        let program = Program::generate(seed);
        let mut verdicts = FxHashMap::default();
        examine(&program.module, &program.body, SharedMemory::Orderly, |facts, id| {
            if let StmtKind::If { condition, .. } = program.body[id].kind
                && (seed % 8 != 0 || facts.may_be_reached())
            {
                verdicts.insert(id, facts.decide(condition));
            }
            Step::Run
        });
        for input in 0..16i128.pow(INPUTS as u32) {
            let digits = program.registers.iter().enumerate().map(|(at, &local)| (local, input >> (4 * at) & 15));
            if digits
                .clone()
                .any(|(local, digit)| digit >> program.module.types.bits(program.body[local].ty).unwrap() != 0)
            {
                continue;
            }
            let values = digits.map(|(local, digit)| (local, program.wrap(digit, program.body[local].ty)));
            let values = values.chain([(program.cell, 0)]).collect();
            let _ = Machine { program: &program, verdicts: &verdicts, values, seed }.run(program.body.root);
        }
        asked += program.questions.len();
        decided += program.questions.iter().filter(|id| verdicts.get(id) != Some(&Verdict::Unknown)).count();
    }
    assert!(decided * 5 > asked, "only {decided} of {asked} questions were decided");
}
