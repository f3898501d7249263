//! Wide pointers, which carry their bounds: in the members that follow them, or as hidden parameters.

use super::bounded::Source;
use super::*;
use crate::shared::bodies::new_parameter;
use crate::shared::library::strings::literal;

/// What a function gains beside its own statements.
#[derive(Default)]
pub(super) struct Hidden {
    /// Run before anything else.
    pub prologue: Vec<StmtId>,
    /// The locals whose initialisers a jump may skip.
    pub jumped_into: FxHashSet<LocalId>,
    /// The two ends for each wide parameter, and then where those of a wide result go.
    parameters: Vec<LocalId>,
    result: Option<LocalId>,
}

pub(super) fn is_wide(types: &Types, ty: TypeId) -> bool {
    matches!(types.annotation_of(ty).kind, PointerKind::Automatic { .. })
}

/// The size of an object, which for a wide pointer includes the bounds that follow it.
pub(super) fn size_with_bounds(types: &Types, ty: TypeId) -> Option<u64> {
    match types.annotation_of(ty).kind {
        PointerKind::Automatic { forward_only } => Some(types.size_of(ty)? * (3 - u64::from(forward_only))),
        _ => types.size_of(ty),
    }
}

pub(super) fn has_wide_part(types: &Types, signature: &Signature) -> bool {
    signature.parameters.iter().chain([&signature.result]).any(|&ty| is_wide(types, ty))
}

pub(super) fn add_hidden_parameters(module: &mut Module, function: GlobalId) {
    let types = &mut module.types;
    let Some(signature) = types.signature(module.globals[function].ty).filter(|it| has_wide_part(types, it)) else {
        return;
    };
    let mut signature = signature.clone();
    let wide = signature.parameters.iter().filter(|&&ty| is_wide(types, ty)).count();
    signature.parameters.extend(std::iter::repeat_n(TypeId::SIZE, 2 * wide));
    signature.parameters.extend(is_wide(types, signature.result).then(|| types.pointer_to(TypeId::SIZE)));
    module.globals[function].ty = types.intern(TypeKind::Function(signature));
}

impl Walker<'_> {
    fn is_forward_only(&self, ty: TypeId) -> bool {
        self.types().annotation_of(ty).kind == PointerKind::Automatic { forward_only: true }
    }

    /// The range that a wide pointer of this type keeps of a value. Unless it is `NT`, a string is measured.
    pub fn as_wide(&mut self, value: Bounded, pointer: ExprId, ty: TypeId) -> Bounded {
        let own = self.types().annotation_of(ty);
        let Some(range) = value.range() else { return value };
        match (own.terminator, value.tail) {
            (None, None) => value,
            (None, Some(_)) => {
                let is_constant =
                    self.types().pointee(ty).is_some_and(|it| self.types().qualifiers(it).contains(Qualifiers::CONST));
                if !is_constant && literal(self.base.module, pointer).is_none() {
                    self.list("a string whose terminator a wide pointer can overwrite");
                }
                let whole = self.string_cast(Cast::Expand, value, pointer);
                self.string_cast(Cast::DropAfterTerminator, whole, pointer)
            }
            (Some(wanted), Some(tail)) if tail.terminator == wanted && self.is_true(tail.exists) => value,
            (Some(_), tail) => {
                let string = self.base.module.types.with_annotation(ty, Annotation { kind: PointerKind::Array, ..own });
                let declaration = self.declaration_for(string, pointer, Binding::default());
                self.meet(value, pointer, string, declaration, "the wide pointer");
                let (never, address) = (self.base.truth(false), self.base.address(pointer));
                let was_string = tail.filter(|it| Some(it.terminator) == own.terminator).map_or(never, |it| it.exists);
                let upper = self.base.module.select(was_string, range.upper, address);
                value.with_range(Range { upper, counted: None, alignment: 1, ..range })
            }
        }
    }

    /// The hidden arguments of a call's wide parameters.
    pub fn wide_arguments(&mut self, call: &Call, signature: &Signature) -> Vec<ExprId> {
        let mut hidden = Vec::new();
        for (&argument, &ty) in call.arguments.iter().zip(&signature.parameters) {
            if is_wide(self.types(), ty) {
                let value = Some(self.infer(argument)).filter(|it| it.source != Source::Member);
                hidden.extend(self.wide_ends(value.unwrap_or(Bounded::UNLIMITED), argument, ty));
            }
        }
        hidden
    }

    /// The ends that a wide pointer of this type carries.
    fn wide_ends(&mut self, value: Bounded, pointer: ExprId, ty: TypeId) -> [ExprId; 2] {
        match value.reach {
            Reach::Unknown => self.refuse_address(pointer),
            Reach::Trusted => self.list("a wide pointer that is given unlimited bounds"),
            Reach::Any | Reach::Within(_) => {}
        }
        let value = self.with_flexible(value, pointer);
        let value = self.as_wide(value, pointer, ty);
        let value = if self.is_forward_only(ty) { self.forwards(value, pointer) } else { value };
        self.ends(&value, pointer)
    }

    fn between_ends(&mut self, [lower, upper]: [ExprId; 2], pointer: ExprId, ty: TypeId) -> Bounded {
        let origin = self.unnamed_origin(pointer);
        let exists = self.base.is_not_zero(upper);
        let tail = self.tail(ty, self.types().annotation_of(ty).terminator).map(|tail| Tail { exists, ..tail });
        Bounded { tail, ..Bounded::new(Reach::Within(self.base.between(lower, upper, 1, origin)), Source::Automatic) }
    }

    /// The members that hold the lower bound, if there is one, and the upper.
    fn bound_members(&mut self, member: PlaceId) -> Option<(Option<PlaceId>, PlaceId)> {
        let Place { kind: PlaceKind::Field(record, position), ty } = self.base.module.exprs[member] else {
            return None;
        };
        let lower = (!self.is_forward_only(ty)).then(|| self.base.module.field(record, position + 2));
        Some((lower, self.base.module.field(record, position + 1)))
    }

    fn load_word(&mut self, place: PlaceId) -> ExprId {
        let word = self.base.register(TypeId::SIZE);
        let statement = self.base.emit(StmtKind::Load(word, place));
        self.base.define(word, statement);
        self.base.read(word)
    }

    pub fn load_wide(&mut self, member: PlaceId, pointer: ExprId) -> Bounded {
        let Some((lower, upper)) = self.bound_members(member) else { return Bounded::UNLIMITED };
        let lower = if let Some(lower) = lower { self.load_word(lower) } else { self.base.address(pointer) };
        let upper = self.load_word(upper);
        self.between_ends([lower, upper], pointer, self.place_type(member))
    }

    pub fn store_wide(&mut self, member: PlaceId, value: Bounded, pointer: ExprId) {
        let Some(members) = self.bound_members(member) else { return };
        let [lower, upper] = self.wide_ends(value, pointer, self.place_type(member));
        members.0.into_iter().for_each(|place| _ = self.base.emit(StmtKind::Store(place, lower)));
        self.base.emit(StmtKind::Store(members.1, upper));
    }

    fn hidden_parameter(&mut self, ty: TypeId) -> LocalId {
        let parameter = new_parameter(self.base.body, ty);
        self.wide.parameters.push(parameter);
        parameter
    }

    pub fn receive_wide(&mut self, pointer: ExprId, ty: TypeId) -> Bounded {
        let ends = [(); 2].map(|()| self.hidden_parameter(TypeId::SIZE)).map(|it| self.base.read(it));
        self.between_ends(ends, pointer, ty)
    }

    pub fn expect_wide_result(&mut self) {
        let ty = self.base.module.types.pointer_to(TypeId::SIZE);
        self.wide.result = Some(self.hidden_parameter(ty));
    }

    pub fn take_hidden_parameters(&mut self) {
        self.base.body.parameters.append(&mut self.wide.parameters);
    }

    pub fn return_wide(&mut self, value: Bounded, pointer: ExprId, ty: TypeId) {
        let Some(destination) = self.wide.result.map(|it| self.base.read(it)) else { return };
        for (index, end) in (0..).zip(self.wide_ends(value, pointer, ty)) {
            let index = self.base.literal(index);
            let word = self.base.module.offset(destination, index);
            let word = self.base.module.deref(word);
            self.base.emit(StmtKind::Store(word, end));
        }
    }

    /// Room for the ends of a call's wide result.
    pub fn result_room(&mut self) -> PlaceId {
        let ty = self.base.module.types.array_of(TypeId::SIZE, 2);
        let room = self.base.body.temporary(ty, Storage::Memory);
        self.base.module.local_place(self.base.body, room)
    }

    pub fn wide_result(&mut self, room: PlaceId, pointer: ExprId, ty: TypeId) -> Bounded {
        let ends = [0, 1].map(|index| {
            let index = self.base.literal(index);
            let word = self.base.module.index(room, index);
            self.load_word(word)
        });
        self.between_ends(ends, pointer, ty)
    }
}
