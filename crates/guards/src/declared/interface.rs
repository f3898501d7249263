//! The bounds of a module's external functions and variables, as text that is the same wherever they are declared
//! alike (3.6.4, 7.3). The link compares it across objects.

use cordon_base::recurse;
use cordon_ir::reach::Reach;
use cordon_ir::*;

/// How many pointers, members and parameters deep a type is described.
const MAX_DEPTH: u32 = 4;

/// The bounds of one part of one symbol's type. A part that declares none is left out, and so agrees with any.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ExternalBounds {
    pub symbol: String,
    /// Such as `parameter 1`; empty for a variable itself.
    pub part: String,
    pub bounds: String,
}

pub fn external_bounds(module: &Module) -> Vec<ExternalBounds> {
    let mut found = Vec::new();
    if !module.annotated {
        return found;
    }
    let used = Reach::new(module);
    for (id, global) in module.globals.iter() {
        if global.linkage == Linkage::External && used.contains(id) && !module.files[global.loc.file].system {
            let mut writer = Writer { module, symbol: module.symbol(id), records: Vec::new(), found: &mut found };
            writer.describe(global.ty, "", MAX_DEPTH);
        }
    }
    found
}

struct Writer<'a> {
    module: &'a Module,
    symbol: &'a str,
    /// The records round the member being described, innermost last.
    records: Vec<TypeId>,
    found: &'a mut Vec<ExternalBounds>,
}

fn within(part: &str, outer: &str) -> String {
    if outer.is_empty() { part.into() } else { format!("{part} of {outer}") }
}

impl Writer<'_> {
    fn add(&mut self, part: String, bounds: String) {
        self.found.push(ExternalBounds { symbol: self.symbol.into(), part, bounds });
    }

    fn describe(&mut self, ty: TypeId, part: &str, depth: u32) {
        let types = &self.module.types;
        let ty = types.annotation_of(ty).interface.unwrap_or(ty);
        if let Some(bounds) = self.bounds_of(ty) {
            self.add(part.into(), bounds);
        }
        let Some(depth) = depth.checked_sub(1) else { return };
        match types.kind(ty) {
            &TypeKind::Pointer { pointee: inner, .. } | &TypeKind::Array { element: inner, .. } => {
                let is_named_by_parts = types.record(inner).is_some() || types.signature(inner).is_some();
                self.describe(inner, &if is_named_by_parts { part.into() } else { within("an element", part) }, depth);
            }
            TypeKind::Function(signature) => {
                self.describe(signature.result, &within("the result", part), depth);
                for (position, &parameter) in signature.parameters.iter().enumerate() {
                    self.describe(parameter, &within(&format!("parameter {}", position + 1), part), depth);
                }
                self.describe_facts(&signature.contract.requires, within("the preconditions", part));
                self.describe_facts(&signature.contract.ensures, within("the postconditions", part));
            }
            &TypeKind::Record(record) if !self.records.contains(&ty) => {
                let Some(layout) = &types.records[record].layout else { return };
                self.records.push(ty);
                for field in &layout.fields {
                    let name = field.name.map(|name| within(&format!("member {}", &self.module.names[name]), part));
                    self.describe(field.ty, name.as_deref().unwrap_or(part), depth);
                }
                self.describe_facts(&layout.facts, within("the clauses", part));
                self.records.pop();
            }
            _ => {}
        }
    }

    fn describe_facts(&mut self, facts: &[Fact], part: String) {
        let text = |fact: &Fact| match *fact {
            Fact::True(term) => Some(self.term(term)),
            Fact::Bounds { subject, bounds } => Some(format!("{} : {}", self.term(subject), self.bounds(bounds, 0)?)),
            _ => None,
        };
        let mut texts: Vec<String> = facts.iter().filter_map(text).collect();
        texts.sort();
        if !texts.is_empty() {
            self.add(part, texts.join(" && "));
        }
    }

    fn bounds_of(&self, ty: TypeId) -> Option<String> {
        let types = &self.module.types;
        let Annotation { kind, bounds, terminator, .. } = types.annotation_of(ty);
        let size = types.pointee(ty).map_or(0, |pointee| types.size_of(pointee).unwrap_or(0));
        let text = match (kind, bounds, types.kind(ty)) {
            (PointerKind::Array, Some(bounds), _) => self.bounds(bounds, size)?,
            (PointerKind::Array, None, TypeKind::Array { length: Length::Fixed(length), .. }) => {
                format!("count({})", length.saturating_sub(terminator.is_some().into()))
            }
            (PointerKind::Array, None, TypeKind::Pointer { .. }) if terminator.is_some() => "count(0)".into(),
            (PointerKind::Single, ..) if types.is_data_pointer(ty) => "count(1)".into(),
            _ => return None,
        };
        Some(terminator.map_or(text.clone(), |terminator| format!("{text}, terminated by {terminator}")))
    }

    fn bounds(&self, bounds: Bounds, element_size: u64) -> Option<String> {
        Some(match bounds {
            Bounds::Unknown => return None,
            Bounds::Any => "bounds(any)".into(),
            Bounds::Bytes(count) if element_size != 1 => format!("byte_count({})", self.term(count)),
            Bounds::Count(count) | Bounds::Bytes(count) => format!("count({})", self.term(count)),
            Bounds::Range { lower, upper, .. } => format!("bounds({}, {})", self.term(lower), self.term(upper)),
        })
    }

    /// Parameters go by position, conversions are left out, and operands that commute are sorted.
    fn term(&self, term: TermId) -> String {
        let (types, names) = (&self.module.types, &self.module.names);
        let field = |record: Option<&TypeId>, position: u32| {
            let name = record.and_then(|&record| types.fields(record).get(position as usize)?.name);
            name.map_or_else(|| position.to_string(), |name| names[name].into())
        };
        recurse(|| match types[term].kind {
            TermKind::Int(value) => value.to_string(),
            TermKind::Float(spelling) => names[spelling].into(),
            TermKind::This => "this".into(),
            TermKind::Result => "result".into(),
            TermKind::Parameter(position) => format!("parameter {}", position + 1),
            TermKind::Local(_) => "a local".into(),
            TermKind::Global(global) => self.module.symbol(global).into(),
            TermKind::Member { outward, position } => field(self.records.iter().rev().nth(outward as usize), position),
            TermKind::Field(record, position) => {
                format!("{}.{}", self.operand(record), field(Some(&types[record].ty), position))
            }
            TermKind::Deref(pointer) => format!("*{}", self.operand(pointer)),
            TermKind::AddressOf(place) => format!("&{}", self.operand(place)),
            TermKind::Index(array, index) => format!("{}[{}]", self.operand(array), self.term(index)),
            TermKind::Unary(op, operand) => format!("{}{}", op.spelling(), self.operand(operand)),
            TermKind::Binary(op, ..) if op.commutes() || matches!(op, BinaryOp::And | BinaryOp::Or) => {
                let mut operands = Vec::new();
                self.operands(term, op, &mut operands);
                operands.sort();
                operands.join(&format!(" {} ", op.spelling()))
            }
            TermKind::Binary(op, a, b) => format!("{} {} {}", self.operand(a), op.spelling(), self.operand(b)),
            TermKind::Offset(a, b) => format!("{} + {}", self.operand(a), self.operand(b)),
            TermKind::Distance(a, b) => format!("{} - {}", self.operand(a), self.operand(b)),
            TermKind::Convert(operand) => self.term(operand),
            TermKind::Select(a, b, c) => format!("{} ? {} : {}", self.operand(a), self.operand(b), self.operand(c)),
            TermKind::SizeOf(_) => "sizeof(T)".into(),
        })
    }

    fn operand(&self, term: TermId) -> String {
        match self.module.types[term].kind {
            TermKind::Convert(inner) => recurse(|| self.operand(inner)),
            TermKind::Binary(..) | TermKind::Offset(..) | TermKind::Distance(..) | TermKind::Select(..) => {
                format!("({})", self.term(term))
            }
            _ => self.term(term),
        }
    }

    fn operands(&self, term: TermId, of: BinaryOp, found: &mut Vec<String>) {
        match self.module.types[term].kind {
            TermKind::Binary(op, a, b) if op == of => {
                [a, b].into_iter().for_each(|it| recurse(|| self.operands(it, of, found)))
            }
            _ => found.push(self.operand(term)),
        }
    }
}
