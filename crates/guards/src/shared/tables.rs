//! Rows of the tables that the run-time library walks, and the functions that it calls at start-up.

use cordon_base::Loc;
use cordon_ir::*;

use super::signature;

/// A row of any table is four words.
pub const ROW_WORDS: u64 = 4;

/// Lists a function that an indirect call may reach, with what is to be called in its place.
pub fn list_function(module: &mut Module, function: GlobalId, substitute: Option<GlobalId>) {
    let Global { ty, loc, .. } = module.globals[function];
    // A function's declaration may be a stand-in, as a probe's `char memcpy();` is. Its own file knows better.
    let defined = module.globals[function].body().is_some();
    let Some(own) = module.types.signature(ty).filter(|it| it.prototyped || defined) else { return };
    let text = signature::of_function(&module.types, own);
    let text = Some(module.names.intern(&text));
    let site = module.add_site(Site::new(loc, Fault::BadCall, Action::Call, text));
    let mut words = vec![start_of(module, function), module.site_address(site)];
    words.extend(substitute.map(|substitute| start_of(module, substitute)));
    row(module, "cordon_functions", &words, ROW_WORDS);
}

pub fn start_of(module: &mut Module, id: GlobalId) -> ExprId {
    let place = module.global_place(id);
    let address = module.address_of(place);
    module.convert(address, TypeId::VOID_POINTER)
}

/// The initialiser of an array of words.
pub fn words(module: &mut Module, values: &[ExprId]) -> Init {
    let elements = (0..).zip(values).map(|(index, &word)| ElementRange {
        first: index,
        last: index,
        value: Init::Scalar(module.convert(word, TypeId::SIZE)),
    });
    Init::Elements(elements.collect())
}

/// A constant array of `length` words in a section that the run-time library walks.
pub fn row(module: &mut Module, section: &str, words: &[ExprId], length: u64) -> GlobalId {
    let word = module.types.qualified(TypeId::SIZE, Qualifiers::CONST);
    let ty = module.types.array_of(word, length);
    let name = module.names.intern("__cordon_row");
    let mut global = Global::new(name, ty, Linkage::Internal, Origin::Generated, Loc::GENERATED);
    global.definition = Definition::Data(self::words(module, words));
    let align = AttributeArgument::Int(i128::from(length.min(2) * 8));
    for (name, arguments) in [
        ("section", vec![AttributeArgument::String(section.as_bytes().into())]),
        ("aligned", vec![align]),
        ("used", Vec::new()),
    ] {
        global.attributes.add(module.names.intern(name), arguments);
    }
    module.globals.push(global)
}

/// `static void name(void) { statements }`.
pub fn procedure(module: &mut Module, name: &str, statements: Vec<StmtKind>) -> GlobalId {
    let attributes = Attributes::default();
    let signature = Signature {
        result: TypeId::VOID,
        parameters: Vec::new(),
        variadic: false,
        prototyped: true,
        attributes,
        contract: Default::default(),
    };
    let ty = module.types.intern(TypeKind::Function(signature));
    let mut body = Body::new(Loc::GENERATED);
    let statements = statements.into_iter().map(|kind| body.generated(kind, Loc::GENERATED)).collect();
    body.root = body.block(statements);
    let mut global = Global::new(module.names.intern(name), ty, Linkage::Internal, Origin::Generated, Loc::GENERATED);
    global.definition = Definition::Code(Box::new(body));
    module.globals.push(global)
}

pub fn declaration(module: &Module, id: GlobalId) -> Site {
    let global = &module.globals[id];
    let (action, name) = match global.origin {
        Origin::String | Origin::Generated => (Action::DeclareLiteral, None),
        Origin::File | Origin::Local(_) if global.thread_local => (Action::DeclareThreadLocal, Some(global.name)),
        Origin::File | Origin::Local(_) => (Action::DeclareGlobal, Some(global.name)),
    };
    Site::new(global.loc, Fault::OutOfBounds, action, name)
}
