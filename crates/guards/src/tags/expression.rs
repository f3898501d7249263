//! Works out the tags of expressions, and of the addresses of places.

use cordon_base::recurse;
use cordon_ir::*;
use cordon_policy::{Name, Point};

use super::rule::Input;
use super::tagger::Tagger;

impl Tagger<'_, '_> {
    /// Fires the rules of an expression, and gives its tag. A record that is used whole has its tags in the shadow.
    pub fn tag(&mut self, value: ExprId) -> ExprId {
        recurse(|| self.tag_by_kind(value))
    }

    fn tag_by_kind(&mut self, value: ExprId) -> ExprId {
        let Expr { kind, ty } = self.module.exprs[value].clone();
        match kind {
            ExprKind::Local(local) if self.body[local].storage == Storage::Register => self.local_tag(local),
            ExprKind::Local(_) | ExprKind::TypeOperand | ExprKind::Site(_) => self.zero(),
            ExprKind::Int(_) | ExprKind::Float(_) | ExprKind::LabelAddress(_) => {
                self.fire_for_tag(Point::Const, Vec::new())
            }
            ExprKind::AddressOf(place) => self.address_tag(place),
            ExprKind::Unary(operator, operand) => {
                let spelling = match operator {
                    UnaryOp::Negate => "-",
                    UnaryOp::Complement => "~",
                    UnaryOp::Not => "!",
                    UnaryOp::Real => "real",
                    UnaryOp::Imaginary => "imag",
                };
                self.unary_tag(spelling, operand)
            }
            ExprKind::Binary(operator @ (BinaryOp::And | BinaryOp::Or), left, right) => {
                let condition = if operator == BinaryOp::And { left } else { self.module.not(left) };
                let left = self.tag(left);
                let right = self.chosen_tag(condition, left, [Some(right), None]);
                self.binary_tag(operator.spelling(), left, right, false)
            }
            ExprKind::Binary(operator, left, right) => {
                let (left, right) = (self.tag(left), self.tag(right));
                self.binary_tag(operator.spelling(), left, right, false)
            }
            ExprKind::Offset(pointer, index) => {
                let (pointer, index) = (self.tag(pointer), self.tag(index));
                self.binary_tag("+", pointer, index, true)
            }
            ExprKind::Distance(left, right) => {
                let (left, right) = (self.tag(left), self.tag(right));
                self.binary_tag("distance", left, right, false)
            }
            ExprKind::Convert(operand) => self.cast_tag(value, operand, ty),
            ExprKind::Select(condition, then, otherwise) => {
                let tag = self.tag(condition);
                self.chosen_tag(condition, tag, [Some(then), Some(otherwise)])
            }
            // These do not evaluate their operands.
            ExprKind::Builtin(name, _)
                if ["constant_p", "object_size"].iter().any(|it| self.module.names[name].ends_with(it)) =>
            {
                self.zero()
            }
            ExprKind::Compose(operands) | ExprKind::Builtin(_, operands) => {
                let zero = self.zero();
                operands.iter().fold(zero, |merged, &operand| {
                    let tag = self.tag(operand);
                    self.merge(merged, tag)
                })
            }
        }
    }

    fn unary_tag(&mut self, operator: &str, operand: ExprId) -> ExprId {
        let inputs = vec![("op", Input::Name(Name::new(operator))), ("vt", Input::Tag(self.tag(operand)))];
        self.fire_for_tag(Point::Unop, inputs)
    }

    fn binary_tag(&mut self, operator: &str, left: ExprId, right: ExprId, gives_pointer: bool) -> ExprId {
        let inputs = vec![
            ("op", Input::Name(Name::new(operator))),
            ("left", Input::Tag(left)),
            ("right", Input::Tag(right)),
            ("pointer", Input::Flag(gives_pointer)),
            ("vt", Input::Tag(self.merge(left, right))),
        ];
        self.fire_for_tag(Point::Binop, inputs)
    }

    fn cast_tag(&mut self, cast: ExprId, operand: ExprId, ty: TypeId) -> ExprId {
        let types = &self.module.types;
        let (point, address) = match (types.is_pointer(self.module.type_of(operand)), types.is_pointer(ty)) {
            _ if types.int_kind(ty) == Some(IntKind::Bool) => return self.unary_tag("!", operand),
            (true, true) => (Point::PPCast, Some(operand)),
            (true, false) => (Point::PICast, Some(operand)),
            (false, true) => (Point::IPCast, Some(cast)),
            (false, false) => (Point::IICast, None),
        };
        let tag = self.tag(operand);
        self.fire(point, vec![("vt", Input::Tag(tag))], address, &["vt"])[0]
    }

    /// The tag of whichever side runs. Only that side's rules fire.
    fn chosen_tag(&mut self, condition: ExprId, condition_tag: ExprId, sides: [Option<ExprId>; 2]) -> ExprId {
        let outer = if self.policy.has_rule(Point::ExprJoin) { self.saved_counters() } else { Vec::new() };
        self.fire(Point::ExprSplit, vec![("vt", Input::Tag(condition_tag))], None, &[]);
        let zero = self.zero();
        let [mut then, mut otherwise] =
            sides.map(|side| self.detached(|this| side.map_or(zero, |side| this.tag(side))));
        let mut tag = then.1;
        if then.1 != otherwise.1 {
            let chosen = self.body.temporary(TypeId::SIZE, Storage::Register);
            for (statements, tag) in [&mut then, &mut otherwise] {
                statements.push(self.body.generated(StmtKind::Set(chosen, *tag), self.loc));
            }
            tag = self.module.read(self.body, chosen);
        }
        self.branch(condition, then.0, otherwise.0);
        self.fire_for_tag(Point::ExprJoin, vec![("vt", Input::Tag(tag)), ("outer", Input::Counters(outer))])
    }

    pub fn address_tag(&mut self, place: PlaceId) -> ExprId {
        recurse(|| match self.module.exprs[place].kind {
            PlaceKind::Local(local) => self.local_tag(local),
            PlaceKind::Global(global) => self.global_tag(global),
            PlaceKind::Deref(pointer) => self.tag(pointer),
            PlaceKind::Field(record, _) => {
                let tag = self.address_tag(record);
                let names = &self.module.names;
                let field = self.module.field_of(place).and_then(|field| field.name).map_or("", |name| &names[name]);
                let owner = self.module.types.record(self.module.exprs[record].ty).and_then(|record| record.tag);
                let spellings =
                    owner.map(|owner| format!("{}.{field}", &names[owner])).into_iter().chain([field.into()]);
                let name = Name { spellings: spellings.collect(), files: Vec::new() };
                self.fire(Point::Field, vec![("name", Input::Name(name)), ("pt", Input::Tag(tag))], None, &["pt"])[0]
            }
            PlaceKind::Index(array, index) => {
                let (array, index) = (self.address_tag(array), self.tag(index));
                self.binary_tag("+", array, index, true)
            }
        })
    }

    /// The first byte of any place, even a bit-field or a vector's lane.
    pub fn address(&mut self, place: PlaceId) -> ExprId {
        let (whole, offset) = match self.module.exprs[place].kind {
            PlaceKind::Local(_) | PlaceKind::Global(_) => return self.module.address_of(place),
            PlaceKind::Deref(pointer) => return pointer,
            PlaceKind::Field(record, _) => {
                (record, self.module.size(self.module.field_of(place).map_or(0, |field| field.bit_offset / 8)))
            }
            PlaceKind::Index(array, index) => {
                let stride = self.module.size(self.module.types.size_of(self.module.exprs[place].ty).unwrap_or(0));
                let index = self.module.convert(index, TypeId::SIZE);
                (array, self.module.binary(BinaryOp::Multiply, index, stride))
            }
        };
        let (start, offset) = (recurse(|| self.address(whole)), self.module.convert(offset, TypeId::PTRDIFF));
        self.module.byte_offset(start, offset)
    }

    /// The tag of a pointer that foreign code has handed over.
    pub fn adopt(&mut self, value: ExprId, tag: ExprId) -> ExprId {
        match self.module.types.is_data_pointer(self.module.type_of(value)) {
            true => self.fire(Point::Adopt, vec![("vt", Input::Tag(tag))], Some(value), &["vt"])[0],
            false => tag,
        }
    }
}
