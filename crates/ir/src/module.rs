//! A translation unit: its variables, functions and literals.

use cordon_base::{Dialect, Files, IndexSet, Loc, Names, Symbol, Target};
use cranelift_entity::{EntityRef, PrimaryMap, entity_impl};

use crate::{AttributeArgument, Attributes, Body, ExprId, Exprs, Fact, Site, SiteId, TypeId, Types};

#[derive(Clone, Copy, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub struct GlobalId(u32);
entity_impl!(GlobalId, "global");

/// Anything of static or thread storage, or a function. All declarations of one entity are merged into one of these.
#[derive(Clone, Debug)]
pub struct Global {
    /// The user's name. Those of internal linkage need not be unique.
    pub name: Symbol,
    /// From an asm label, or `#pragma redefine_extname`: the symbol, where it is not `name`.
    pub symbol: Option<Symbol>,
    /// The composite of all declarations. A function that has a body is prototyped, with its parameters' types.
    pub ty: TypeId,
    pub linkage: Linkage,
    pub origin: Origin,
    pub thread_local: bool,
    pub inline: Inline,
    /// Pragmas that act on entities (`weak`, `visibility`, `GCC target`, `GCC optimize`) have become attributes, as have
    /// `_Alignas` and `_Noreturn`. `alias`, `weakref` and `ifunc` name their target as a `Global` argument if the module
    /// declares it.
    pub attributes: Attributes,
    /// `register … asm("rbx")` at file scope: `symbol` names the machine register, and it has no address.
    pub in_machine_register: bool,
    /// The printer must leave at least one unused byte after the variable, so that a pointer to its end is in no other.
    pub gap_after: bool,
    pub definition: Definition,
    pub loc: Loc,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Linkage {
    Internal,
    External,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Origin {
    /// Declared at file scope, or by `extern` in a block.
    File,
    /// A `static` local of this function. Only its initialiser may take the address of that function's labels.
    Local(GlobalId),
    /// A string literal or `__func__`: an array, with `Init::Units`, that is never written and may share its storage.
    String,
    /// A compound literal at file scope, or something that Cordon made.
    Generated,
}

/// What `inline` came to, once every declaration has been seen.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Inline {
    No,
    /// A hint on a function that is defined as usual.
    Hint,
    /// The body is only for inlining and emits no symbol: C99's `inline`, or GNU's `extern inline`.
    Only,
}

#[derive(Clone, Debug)]
pub enum Definition {
    /// Defined elsewhere, or by an `alias` or `ifunc` attribute.
    None,
    /// A variable with no initialiser, which `-fcommon` may merge with others.
    Tentative,
    Data(Init),
    Code(Box<Body>),
}

/// The first value of a static object. Whatever it leaves out is zero.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Init {
    /// An expression that the host accepts as a constant. It has no registers.
    Scalar(ExprId),
    /// Elements of an array of integers, from the first, in the target's byte order. They need not fill it.
    Units(Box<[u8]>),
    /// Elements of an array, as ascending ranges that do not overlap. A flexible array member may have some.
    Elements(Vec<ElementRange>),
    /// Fields of a record, by ascending position. A union has at most one.
    Fields(Vec<(u32, Init)>),
}

/// `[first ... last] = value`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct ElementRange {
    pub first: u64,
    pub last: u64,
    pub value: Init,
}

/// Text at file scope that goes to the host as it is.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub enum Verbatim {
    Asm(Box<[u8]>),
    /// Without `#pragma`.
    Pragma(Box<[u8]>),
    Ident(Box<[u8]>),
}

#[derive(Clone, Debug)]
pub struct Module {
    pub dialect: Dialect,
    pub names: Names,
    pub files: Files,
    pub types: Types,
    pub exprs: Exprs,
    pub globals: PrimaryMap<GlobalId, Global>,
    /// The definitions in the order of the source, which matters for
    /// constructors and for named sections. A global that is not listed follows those that are.
    pub order: Vec<GlobalId>,
    pub verbatim: Vec<Verbatim>,
    pub sites: IndexSet<Site>,
    /// The source has a checked scope, a `where` clause, or an annotation other than the C library's interfaces.
    /// Only then do bodies have notes.
    pub annotated: bool,
    /// The source has syntax or a pragma of Checked C, so the host cannot read it as it was written.
    pub is_checked_c: bool,
    /// One copy of generic code reaches objects through types that differ by their type arguments, so alias analysis
    /// must not go by types.
    pub shares_generic_code: bool,
    /// The bounds of integer globals.
    pub facts: Vec<Fact>,
}

impl Module {
    pub fn new(target: Target, dialect: Dialect, mut names: Names, files: Files) -> Module {
        Module {
            dialect,
            types: Types::new(target, &mut names),
            names,
            files,
            exprs: Exprs::default(),
            globals: PrimaryMap::new(),
            order: Vec::new(),
            verbatim: Vec::new(),
            sites: IndexSet::default(),
            annotated: false,
            is_checked_c: false,
            shares_generic_code: false,
            facts: Vec::new(),
        }
    }

    pub fn add_site(&mut self, site: Site) -> SiteId {
        SiteId::new(self.sites.insert_full(site).0)
    }

    pub fn site(&self, id: SiteId) -> Site {
        self.sites[id.index()]
    }

    /// The name that the linker knows a global by.
    pub fn symbol(&self, id: GlobalId) -> &str {
        let global = &self.globals[id];
        &self.names[global.symbol.unwrap_or(global.name)]
    }

    /// The global that an attribute such as `alias` or `ifunc` names.
    pub fn attribute_target(&self, id: GlobalId, attribute: &str) -> Option<GlobalId> {
        match *self.globals[id].attributes.find(&self.names, attribute)?.arguments.first()? {
            AttributeArgument::Global(target) => Some(target),
            _ => None,
        }
    }

    pub fn has_attribute(&self, id: GlobalId, name: &str) -> bool {
        self.globals[id].attributes.has(&self.names, name)
    }

    /// Whether an attribute defines the global, in terms of another.
    pub fn is_alias(&self, id: GlobalId) -> bool {
        self.has_attribute(id, "alias") || self.has_attribute(id, "ifunc")
    }

    /// Whether a variable is a common symbol, which the linker merges with others of its name.
    pub fn is_common(&self, id: GlobalId) -> bool {
        let (global, has) = (&self.globals[id], |name| self.has_attribute(id, name));
        let may_merge = matches!(global.definition, Definition::Tentative) && global.linkage == Linkage::External;
        let is_refused = global.thread_local || has("nocommon") || has("weak") || has("section");
        may_merge && (self.dialect.common || has("common")) && !is_refused
    }

    /// The functions that have bodies.
    pub fn functions(&self) -> Vec<GlobalId> {
        self.globals.iter().filter(|(_, global)| global.body().is_some()).map(|(id, _)| id).collect()
    }

    /// The functions in which a guard has written something.
    pub fn guarded_functions(&self) -> Vec<GlobalId> {
        self.globals
            .iter()
            .filter(|(_, global)| global.body().is_some_and(Body::is_guarded))
            .map(|(id, _)| id)
            .collect()
    }

    /// Lends a function's body out, so that a pass can change it and the module together.
    pub fn edit_body<R>(&mut self, id: GlobalId, edit: impl FnOnce(&mut Module, &mut Body) -> R) -> R {
        let stand_in = Definition::Code(Box::new(Body::new(Loc::GENERATED)));
        let Definition::Code(mut body) = std::mem::replace(&mut self.globals[id].definition, stand_in) else {
            panic!("only a function with a body can be edited");
        };
        let result = edit(self, &mut body);
        self.globals[id].definition = Definition::Code(body);
        result
    }
}

impl Global {
    /// A declaration with no attributes.
    pub fn new(name: Symbol, ty: TypeId, linkage: Linkage, origin: Origin, loc: Loc) -> Global {
        Global {
            name,
            symbol: None,
            ty,
            linkage,
            origin,
            thread_local: false,
            inline: Inline::No,
            attributes: Attributes::default(),
            in_machine_register: false,
            gap_after: false,
            definition: Definition::None,
            loc,
        }
    }

    pub fn body(&self) -> Option<&Body> {
        match &self.definition {
            Definition::Code(body) => Some(body),
            _ => None,
        }
    }
}
