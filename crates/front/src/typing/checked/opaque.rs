//! Types that are distinct from what represents them: opaque types (5.2), and the arguments of type variables that
//! have a representation (5.4). Each is a record round the representation.

use cordon_ir::{Cast, Field, Record, RecordLayout};

use super::*;

#[derive(Default)]
pub struct Wrappers {
    /// The representation of each opaque type.
    opaque: FxHashMap<TypeId, TypeId>,
    /// The implementation that each `_Reveal` typedef gives its opaque type.
    revealed: FxHashMap<cordon_ir::TypedefId, TypeId>,
    /// The name of each opaque type that has been revealed somewhere.
    names: FxHashMap<TypeId, Symbol>,
    /// The unions through which a value of one type is read as another.
    overlays: FxHashMap<(TypeId, TypeId), TypeId>,
    /// The overlays that stand for a type argument, which is their first member, in a larger representation.
    boxes: FxHashSet<TypeId>,
}

impl Typer<'_> {
    pub fn new_record(&mut self, tag: &str, is_union: bool) -> TypeId {
        let tag = Some(self.module.names.intern(tag));
        let record = Record { tag, is_union, layout: None, builtin: false, loc: Loc::GENERATED };
        let record = self.module.types.records.push(record);
        self.module.types.intern(TypeKind::Record(record))
    }

    /// A record whose members the source cannot name.
    pub(super) fn wrapper(&mut self, tag: &str, members: &[TypeId], is_union: bool) -> TypeId {
        let ty = self.new_record(tag, is_union);
        let field = |(position, &ty): (usize, &TypeId)| {
            let name = Some(self.module.names.intern(&format!("__value{position}")));
            Field::new(name, ty, Loc::GENERATED)
        };
        let fields = members.iter().enumerate().map(field).collect();
        let layout = RecordLayout { fields, align: 1, ..RecordLayout::default() };
        if let TypeKind::Record(record) = *self.types().kind(ty) {
            self.module.types.records[record].layout = self.types().lay_out(&self.module.names, layout, is_union);
        }
        ty
    }

    fn overlay(&mut self, first: TypeId, second: TypeId) -> TypeId {
        let key = (self.types().canonical(first), self.types().canonical(second));
        let known = self.checked.wrappers.overlays.get(&key).copied();
        let overlay = known.unwrap_or_else(|| self.wrapper("__overlay", &[first, second], true));
        self.checked.wrappers.overlays.insert(key, overlay);
        overlay
    }

    /// A wrapper whose first member has the value.
    pub(super) fn wrap_value(&mut self, value: ExprId, wrapper: TypeId) -> ExprId {
        let (loc, ty) = (self.loc(value), self.module.types.unqualified(wrapper));
        let Some(first) = self.types().fields(ty).first().map(|field| field.ty) else { return self.invalid(loc) };
        let value = initializer::Part::member(0, self.retype(value, first));
        let literal = self.literal_object(&value, ty, loc);
        self.node(ExprKind::Load(literal), ty, loc)
    }

    pub(super) fn unwrap_value(&mut self, wrapper: ExprId, position: u32) -> ExprId {
        let loc = self.loc(wrapper);
        let Some(field) = self.types().fields(self.ty(wrapper)).get(position as usize) else {
            return self.invalid(loc);
        };
        let (ty, whole) = (field.ty, if let ExprKind::Load(place) = *self.kind(wrapper) { place } else { wrapper });
        let (member, ty) = (self.node(ExprKind::Field(whole, position), ty, loc), self.module.types.unqualified(ty));
        self.node(ExprKind::Load(member), ty, loc)
    }

    /// The same bytes as a type that differs only by type arguments.
    pub(super) fn reinterpret(&mut self, value: ExprId, ty: TypeId) -> ExprId {
        let (types, from) = (self.types(), self.ty(value));
        if types.same_unqualified(from, ty)
            || types.is_invalid(ty)
            || !types.is_aggregate(from) && !types.is_aggregate(ty)
        {
            return self.retype(value, ty);
        }
        if self.is_invalid(value) {
            return value;
        }
        let overlay = self.overlay(from, ty);
        let overlay = self.wrap_value(value, overlay);
        self.unwrap_value(overlay, 1)
    }

    /// What stands for a type argument where the variable has a representation.
    pub(super) fn represented(&mut self, argument: TypeId, representation: TypeId, loc: Loc) -> TypeId {
        let types = self.types();
        let shape = |ty| (types.size_of(ty), types.align_of(ty));
        let is_word = |ty| types.bits(ty).is_some() || self.is_type_variable(ty);
        if !self.fits_in(argument, representation) {
            let message = format!(
                "'{}' does not fit in the representation '{}'",
                self.spell(argument),
                self.spell(representation)
            );
            return self.reject_type(loc, message);
        }
        if shape(argument) == shape(representation)
            && (is_word(argument) && is_word(representation) || self.compatible(argument, representation))
        {
            return argument;
        }
        let boxed = self.overlay(argument, representation);
        self.checked.wrappers.boxes.insert(boxed);
        boxed
    }

    fn fits_in(&self, ty: TypeId, representation: TypeId) -> bool {
        let types = self.types();
        types.is_complete(ty)
            && !types.is_array(ty)
            && types.size_of(ty) <= types.size_of(representation)
            && types.align_of(ty) <= types.align_of(representation)
    }

    pub(super) fn boxed_type(&self, ty: TypeId) -> Option<TypeId> {
        let is_box =
            !self.checked.wrappers.boxes.is_empty() && self.checked.wrappers.boxes.contains(&self.record_as_type(ty)?);
        self.types().fields(ty).first().filter(|_| is_box).map(|field| field.ty)
    }

    /// An expression whose type is a box stands for what is in it.
    pub fn unboxed(&mut self, expr: ExprId) -> ExprId {
        let Some(ty) = self.boxed_type(self.ty(expr)) else { return expr };
        if !self.kind(expr).is_lvalue() {
            return self.unwrap_value(expr, 0);
        }
        let ty = self.module.types.qualified(ty, self.types().qualifiers(self.ty(expr)));
        self.node(ExprKind::Field(expr, 0), ty, self.loc(expr))
    }

    /// Declares `typedef _Opaque R name;` or `typedef _Reveal I name;`.
    pub fn declare_opaque(&mut self, name: ast::Name, ty: TypeId, opacity: ast::Opacity) {
        let earlier = match self.ordinary.find(name.symbol) {
            Some(Binding::Typedef(earlier)) => self.record_as_type(earlier).zip(self.opaque_representation(earlier)),
            _ => None,
        };
        let opaque = match (opacity, earlier) {
            _ if self.types().is_invalid(ty) => ty,
            _ if !self.fits_in(ty, ty) || self.types().size_of(ty).is_none() => {
                self.reject_type(name.loc, format!("'{}' cannot represent an opaque type", self.spell(ty)))
            }
            (ast::Opacity::Opaque, Some((_, earlier)))
                if self.ordinary.find_here(name.symbol).is_some() && self.compatible(earlier, ty) =>
            {
                return;
            }
            (ast::Opacity::Opaque, _) => {
                let opaque = self.wrapper("__opaque", &[ty], false);
                self.checked.wrappers.opaque.insert(opaque, ty);
                let named = self.new_typedef(name, opaque, Attributes::default());
                return self.bind_once(name, Binding::Typedef(named));
            }
            (ast::Opacity::Reveal, Some((opaque, representation))) if self.fits_in(ty, representation) => {
                let named = self.new_typedef(name, opaque, Attributes::default());
                if let TypeKind::Typedef(typedef) = self.types().written(named).kind {
                    self.checked.wrappers.revealed.insert(typedef, ty);
                    self.checked.wrappers.names.insert(opaque, name.symbol);
                }
                named
            }
            (ast::Opacity::Reveal, Some((_, representation))) => {
                let message =
                    format!("'{}' does not fit in the representation '{}'", self.spell(ty), self.spell(representation));
                self.reject_type(name.loc, message)
            }
            (ast::Opacity::Reveal, None) => {
                self.reject_type(name.loc, format!("'{}' is not an opaque type", self.text(name.symbol)))
            }
        };
        self.ordinary.bind(name.symbol, Binding::Typedef(opaque));
    }

    pub(super) fn opaque_representation(&self, ty: TypeId) -> Option<TypeId> {
        self.checked.wrappers.opaque.get(&self.record_as_type(ty)?).copied()
    }

    /// The implementation of an opaque type, where the meaning of its name reveals it.
    fn implementation(&self, ty: TypeId) -> Option<TypeId> {
        let name = self.checked.wrappers.names.get(&self.record_as_type(ty)?)?;
        let Binding::Typedef(named) = self.ordinary.find(*name)? else { return None };
        let TypeKind::Typedef(typedef) = self.types().written(named).kind else { return None };
        self.checked.wrappers.revealed.get(&typedef).copied().filter(|_| self.types().same_unqualified(named, ty))
    }

    /// A C cast from or to an opaque type, which goes only between it and the implementation that is revealed.
    pub(super) fn cast_of_opaque(&mut self, value: ExprId, ty: TypeId, loc: Loc) -> ExprId {
        let from = self.ty(value);
        match (self.implementation(from), self.implementation(ty)) {
            _ if self.types().same_unqualified(from, ty) => value,
            (Some(inside), _) if self.compatible_unqualified(inside, ty) => self.out_of_opaque(value, ty),
            (_, Some(inside)) if self.compatible_unqualified(inside, from) || self.is_null_for(value, inside) => {
                let value = self.convert(value, inside);
                self.made_opaque(value, ty)
            }
            _ => {
                let message =
                    format!("'{}' cannot be cast to '{}', since one is opaque", self.spell(from), self.spell(ty));
                self.diagnostics.error(loc, message).help("reveal its implementation, or use '_Opaque_cast'");
                self.invalid(loc)
            }
        }
    }

    pub(super) fn opaque_cast(&mut self, ty: ast::TypeNameId, operand: ast::ExprId, loc: Loc) -> ExprId {
        let (ty, mut value) = (self.unevaluated_type_name(ty), self.value_of(operand));
        if self.in_checked_scope() {
            return self.reject(loc, "'_Opaque_cast' is trusted, so a checked scope does not allow it");
        }
        if self.is_invalid(value) || self.types().is_invalid(ty) {
            return self.invalid(loc);
        }
        let (from, to) = (self.opaque_representation(self.ty(value)), self.opaque_representation(ty));
        match (from, to) {
            (None, None) => self.reject(loc, "'_Opaque_cast' converts from or to an opaque type"),
            (Some(_), None) if self.types().is_checked_pointer(ty) => self.out_of_opaque(value, ty),
            (Some(_), None) => {
                value = self.unwrap_value(value, 0);
                self.cast(value, ty, loc)
            }
            (_, Some(representation)) => {
                value = if from.is_some() { self.unwrap_value(value, 0) } else { value };
                let is_pointer = self.types().is_pointer(self.ty(value));
                value = if is_pointer { value } else { self.cast(value, representation, loc) };
                self.made_opaque(value, ty)
            }
        }
    }

    fn made_opaque(&mut self, value: ExprId, opaque: TypeId) -> ExprId {
        let representation = self.opaque_representation(opaque).unwrap_or(TypeId::INVALID);
        let value = self.trusted_conversion(value, representation);
        self.wrap_value(value, opaque)
    }

    fn out_of_opaque(&mut self, opaque: ExprId, ty: TypeId) -> ExprId {
        let value = self.unwrap_value(opaque, 0);
        self.trusted_conversion(value, ty)
    }

    /// Keeps all the bits of the smaller type, and asks nothing of a pointer's bounds.
    fn trusted_conversion(&mut self, value: ExprId, ty: TypeId) -> ExprId {
        let (types, from) = (self.types(), self.ty(value));
        if self.is_invalid(value) || types.same_unqualified(from, ty) {
            return value;
        }
        if types.bits(from).is_none() || types.bits(ty).is_none() {
            let overlay = self.overlay(from, ty);
            let overlay = self.wrap_value(value, overlay);
            return self.unwrap_value(overlay, 1);
        }
        // The hosts object to a direct cast between a pointer and an integer of another size.
        let value = if types.bits(from) == types.bits(ty) { value } else { self.retype(value, TypeId::SIZE) };
        if !self.types().is_pointer(ty) {
            return self.retype(value, ty);
        }
        let is_array = self.types().checked_kind(ty) == Some(CheckedKind::Array);
        self.marked_cast(value, ty, Cast::Assumed, is_array.then_some(Bounds::Any), self.loc(value))
    }
}
