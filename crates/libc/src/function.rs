//! What the model says about one function. Parameters are referred to by their positions.

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Function {
    /// The plain name: `memcpy` for `__builtin___memcpy_chk`.
    pub name: String,
    /// A variant, such as a `_chk` form, may take more arguments after these. They are not touched.
    pub parameters: Vec<Parameter>,
    pub variadic: bool,
    pub result: Returned,
    /// The result may be null.
    pub nullable: bool,
    pub reach: Reach,
    /// Bytes, and so any pointers among them, move between these arguments. The extent is that of the destination.
    pub copies: Vec<Copied>,
    pub role: Option<Role>,
    /// A signal can cut it short in spite of `SA_RESTART`.
    pub waits: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Copied {
    pub to: usize,
    pub from: usize,
}

/// How far a function's effects go, leaving aside what its callbacks do.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Reach {
    /// It touches only its arguments' memory and the library's own.
    Computes,
    /// It also makes or ends heap blocks.
    Allocates,
    /// It orders this thread with others, or jumps.
    Synchronises,
    /// It reaches files, the network, the environment or other processes, and so may synchronise too.
    Outside,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Parameter {
    pub name: &'static str,
    pub usage: Usage,
    pub nullable: bool,
    /// The library holds the pointer after the call, or hands it to a callback.
    pub kept: bool,
    /// The object's life may end. For a `Sink`, it is that of the buffer.
    pub freed: bool,
    /// The string is changed in place.
    pub edited: bool,
    /// The last element within the limit of this `Fill` gets a terminator or nothing.
    pub terminated: bool,
    /// The string is written up to this extent, as by `strcat`.
    pub grows_to: Option<Extent>,
    /// Reading stops here, if that comes before the terminator or the limit.
    pub until: Option<Until>,
    /// A pointer is stored through this one.
    pub stores: Option<Returned>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Usage {
    /// Not a pointer, or (for an atomic builtin) a value of any type.
    Value,
    Read(Extent),
    Write(Extent),
    /// Read and written.
    Update(Extent),
    /// Written from the start, up to the limit if there is one. Only the call can tell how far.
    Fill(Option<Extent>),
    /// Read up to a terminator, or up to `limit` characters.
    String {
        width: Width,
        limit: Option<Quantity>,
    },
    /// A null-terminated array of strings.
    Strings,
    /// A pointer to a pointer to a string, which may be null. The inner pointer is advanced.
    Cursor {
        width: Width,
        limit: Option<Quantity>,
    },
    /// A pointer to a pointer to a buffer that is read, which may be null. The inner pointer is updated.
    Source(Extent),
    /// Likewise for a buffer that is written.
    Sink(Extent),
    /// So many `struct iovec`, whose buffers are read.
    Gather(Quantity),
    /// So many `struct iovec`, whose buffers are filled.
    Scatter(Quantity),
    /// A `struct msghdr` whose buffers are read.
    MessageOut,
    /// A `struct msghdr` whose buffers are filled.
    MessageIn,
    /// It describes the variadic arguments, or the `VaList` that follows it.
    Format(Family, Width),
    VaList,
    /// An object of the library's own, such as a `FILE`.
    Handle,
    /// Touched in a way that the model cannot describe.
    Unknown,
    /// Not touched.
    Address,
    Callback,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Width {
    Narrow,
    Wide,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Family {
    Print,
    Scan,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Extent {
    pub count: Quantity,
    pub unit: Unit,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Unit {
    Byte,
    /// `wchar_t`.
    Wide,
    /// What the parameter is declared to point to.
    Item,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Quantity {
    Constant(u64),
    Unlimited,
    /// An integer argument. A negative one counts as 0.
    Argument(usize),
    /// The integer that an argument points to, before the call.
    Pointee(usize),
    /// The length of a string argument, within its limit, or how much of a searched range is read.
    Length(usize),
    /// The bytes that hold the bits of as many descriptors as this argument says.
    DescriptorSet(usize),
    /// The bytes of an internet address of the family that this argument gives.
    AddressSize(usize),
    Sum(Box<Quantity>, Box<Quantity>),
    Product(Box<Quantity>, Box<Quantity>),
}

/// Where a search or a parse stops reading.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Until {
    /// At the character in this argument.
    Char(usize),
    /// At a character that is in this string.
    In(usize),
    /// At a character that is not in this string.
    Outside(usize),
    /// At the end of an occurrence of this string.
    Match(usize),
    /// Where it differs from this string.
    Differs(usize),
    /// Where it differs from this string other than by case.
    DiffersFolded(usize),
    /// After an integer in the base that this argument gives.
    Integer(usize),
    Decimal,
    Float,
    /// After one multibyte character.
    Character,
    /// When this `Fill` is full, unless it is null.
    Converted(usize),
}

/// What a function gives back, as its result or through an argument.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Returned {
    /// Nothing, or not a pointer.
    Value,
    /// How much of the first `Fill` was written, in units of the last factor of its limit. Negative on failure.
    Count,
    /// This argument itself.
    Argument(usize),
    /// A pointer into this argument's object.
    Into(usize),
    /// A pointer into this argument's object, or to memory from elsewhere.
    Maybe(usize),
    /// A new block, of this extent if that is known.
    Fresh(Option<Extent>),
    FreshString,
    /// The library's own memory, or something that it kept.
    Static,
    StaticString,
}

/// Marks the functions that guards treat by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    Malloc,
    Calloc,
    /// `realloc` and `reallocarray`.
    Realloc,
    /// `aligned_alloc`, `memalign` and `posix_memalign`.
    Memalign,
    Free,
    /// It frees blocks that its arguments lead to.
    Releases,
    Alloca,
    /// `strdup` and `strndup`.
    Duplicate,
    /// The result is the length of its string.
    Length,
    /// It goes on with an earlier string when its first argument is null.
    Tokenise,
    Sort,
    Map,
    Unmap,
    Remap,
    VaStart,
    VaArg,
    VaCopy,
    VaEnd,
    /// The result is what the first argument points to.
    AtomicLoad,
    /// The parameter `value` is stored through the first argument.
    AtomicStore,
    /// Likewise, perhaps on a condition. The old value goes to the result, or through the parameter `expected`.
    AtomicExchange,
    /// Arithmetic on what the first argument points to. The result is its old or new value.
    AtomicUpdate,
    /// It reads those lanes of the result's type that the parameter `mask` enables.
    MaskedLoad,
    /// It writes those lanes of the parameter `value` that the parameter `mask` enables.
    MaskedStore,
}

impl Role {
    /// Whether the function makes a heap block, and hands over its start.
    pub fn gives_new_block(self) -> bool {
        matches!(self, Role::Malloc | Role::Calloc | Role::Realloc | Role::Memalign | Role::Duplicate)
    }
}

impl Function {
    /// The position of the parameter with this name.
    pub fn position(&self, name: &str) -> Option<usize> {
        self.parameters.iter().position(|parameter| parameter.name == name)
    }

    /// The position and kind of its format.
    pub fn format(&self) -> Option<(usize, Family, Width)> {
        self.parameters.iter().enumerate().find_map(|(position, parameter)| match parameter.usage {
            Usage::Format(family, width) => Some((position, family, width)),
            _ => None,
        })
    }

    /// Whether it may run one of its arguments before it returns.
    pub fn calls_back(&self) -> bool {
        self.parameters.iter().any(|parameter| parameter.usage == Usage::Callback)
    }

    /// Whether any object may be dead after the call that was live before it: the function frees it, or a callback
    /// does, or another thread with which it synchronises.
    pub fn may_free(&self) -> bool {
        self.reach >= Reach::Synchronises
            || self.calls_back()
            || self.role == Some(Role::Releases)
            || self.parameters.iter().any(|parameter| parameter.freed)
    }

    /// Whether a pointer into this argument's object may be left in memory or in the library. The result is another
    /// matter: see [`Function::result_source`].
    pub fn keeps(&self, position: usize) -> bool {
        let Some(parameter) = self.parameters.get(position) else { return false };
        let stored_atomically = matches!(self.role, Some(Role::AtomicStore | Role::AtomicExchange));
        parameter.kept
            || (stored_atomically && parameter.name == "value")
            || self.parameters.iter().any(|other| other.stores.as_ref().and_then(Returned::source) == Some(position))
    }

    /// The argument whose object the result may point into.
    pub fn result_source(&self) -> Option<usize> {
        self.result.source()
    }
}

impl Returned {
    /// The argument whose object it may point into.
    pub fn source(&self) -> Option<usize> {
        match *self {
            Returned::Argument(position) | Returned::Into(position) | Returned::Maybe(position) => Some(position),
            _ => None,
        }
    }
}

impl Parameter {
    pub fn is_pointer(&self) -> bool {
        self.usage != Usage::Value
    }

    /// Whether the function may read memory through it.
    pub fn is_read(&self) -> bool {
        !matches!(self.usage, Usage::Value | Usage::Write(_) | Usage::Fill(_) | Usage::Address | Usage::Callback)
    }

    /// Whether the function may change memory through it.
    pub fn is_written(&self) -> bool {
        use Usage::*;
        match self.usage {
            Write(_) | Update(_) | Fill(_) | Cursor { .. } | Source(_) | Sink(_) | Scatter(_) | MessageIn => true,
            VaList | Handle | Unknown => true,
            String { .. } => self.edited,
            Value | Read(_) | Strings | Gather(_) | MessageOut | Format(..) | Address | Callback => false,
        }
    }
}

impl Quantity {
    /// Whether it depends on the length of this string argument.
    pub fn needs_length_of(&self, position: usize) -> bool {
        match self {
            Quantity::Length(string) => *string == position,
            Quantity::Sum(a, b) | Quantity::Product(a, b) => a.needs_length_of(position) || b.needs_length_of(position),
            _ => false,
        }
    }
}
