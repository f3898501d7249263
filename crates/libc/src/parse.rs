//! Parses one line of the model. The lines are part of the program and a test parses them all, so an error needs no
//! more detail than `None`.

use crate::function::*;

/// Parses what follows a function's names: `(parameters) -> result; notes`. A `fortified` function that takes a format
/// has glibc's extra arguments before it.
pub(crate) fn function(name: String, text: &'static str, reach: Reach, fortified: bool) -> Option<Function> {
    let mut notes = text.split(';');
    let signature = notes.next()?;
    let (list, result) = signature.split_once("->").unwrap_or((signature, ""));
    let list = list.trim().strip_prefix('(')?.strip_suffix(')')?;
    let mut declarations: Vec<_> = list.split(',').map(str::trim).filter(|it| !it.is_empty()).collect();
    let variadic = declarations.pop_if(|last| *last == "...").is_some();
    if fortified && let Some(format) = declarations.iter().position(|it| it.ends_with("printf")) {
        let extra: &[_] = if declarations[0].contains("fill") { &["flag", "room"] } else { &["flag"] };
        declarations.splice(format..format, extra.iter().copied());
    }
    let declarations: Vec<_> = declarations.iter().map(|it| it.split_once(':').unwrap_or((it, ""))).collect();
    let names: Vec<_> = declarations.iter().map(|(name, _)| *name).collect();
    let parser = |rest| Parser { rest, names: &names };

    let parameters = declarations.iter().map(|(name, text)| parser(text).parameter(name)).collect::<Option<_>>()?;
    let mut tail = parser(result);
    let result = if tail.at_end() { Returned::Value } else { tail.returned()? };
    let nullable = tail.eat('?');
    let mut function =
        Function { name, parameters, variadic, result, nullable, reach, copies: Vec::new(), role: None, waits: false };
    for note in notes {
        parser(note).note(&mut function)?;
    }
    tail.at_end().then_some(function)
}

struct Parser<'a> {
    rest: &'static str,
    names: &'a [&'static str],
}

impl Parser<'_> {
    fn at_end(&self) -> bool {
        self.rest.trim().is_empty()
    }

    fn eat(&mut self, mark: char) -> bool {
        self.rest.trim_start().strip_prefix(mark).map(|rest| self.rest = rest).is_some()
    }

    fn expect(&mut self, mark: char) -> Option<()> {
        self.eat(mark).then_some(())
    }

    fn word(&mut self) -> &'static str {
        let text = self.rest.trim_start();
        let (word, rest) = text.split_at(text.find(|c: char| !c.is_alphanumeric() && c != '_').unwrap_or(text.len()));
        self.rest = rest;
        word
    }

    fn eat_word(&mut self, wanted: &str) -> bool {
        self.rest.trim_start().strip_prefix(wanted).map(|rest| self.rest = rest).is_some()
    }

    fn position_of(&self, name: &str) -> Option<usize> {
        self.names.iter().position(|it| *it == name)
    }

    fn argument(&mut self) -> Option<usize> {
        let name = self.word();
        self.position_of(name)
    }

    fn parenthesised<T>(&mut self, inner: impl FnOnce(&mut Self) -> Option<T>) -> Option<T> {
        self.expect('(')?;
        let value = inner(self)?;
        self.expect(')').map(|()| value)
    }

    fn parameter(&mut self, name: &'static str) -> Option<Parameter> {
        let usage = self.usage()?;
        let (nullable, kept, freed, edited, terminated) = (false, false, false, false, false);
        let mut it = Parameter {
            name,
            usage,
            nullable,
            kept,
            freed,
            edited,
            terminated,
            grows_to: None,
            until: None,
            stores: None,
        };
        while !self.at_end() {
            match self.word() {
                "" if self.eat('?') => it.nullable = true,
                "kept" => it.kept = true,
                "freed" => it.freed = true,
                "edited" => it.edited = true,
                "terminated" => it.terminated = true,
                "write" => it.grows_to = self.extent()?,
                "until" => it.until = Some(self.parenthesised(Self::until)?),
                "stores" => it.stores = Some(self.parenthesised(Self::returned)?),
                _ => return None,
            }
        }
        Some(it)
    }

    fn usage(&mut self) -> Option<Usage> {
        let word = self.word();
        let extent = self.extent()?;
        let limit = extent.clone().map(|extent| extent.count);
        let or_one_item = || extent.clone().unwrap_or(Extent { count: Quantity::Constant(1), unit: Unit::Item });
        Some(match word {
            "" => Usage::Value,
            "read" => Usage::Read(or_one_item()),
            "write" => Usage::Write(or_one_item()),
            "update" => Usage::Update(or_one_item()),
            "fill" => Usage::Fill(extent),
            "string" => Usage::String { width: Width::Narrow, limit },
            "wstring" => Usage::String { width: Width::Wide, limit },
            "strings" => Usage::Strings,
            "cursor" => Usage::Cursor { width: Width::Narrow, limit },
            "wcursor" => Usage::Cursor { width: Width::Wide, limit },
            "source" => Usage::Source(extent?),
            "sink" => Usage::Sink(extent?),
            "gather" => Usage::Gather(limit?),
            "scatter" => Usage::Scatter(limit?),
            "message_out" => Usage::MessageOut,
            "message_in" => Usage::MessageIn,
            "printf" => Usage::Format(Family::Print, Width::Narrow),
            "wprintf" => Usage::Format(Family::Print, Width::Wide),
            "scanf" => Usage::Format(Family::Scan, Width::Narrow),
            "wscanf" => Usage::Format(Family::Scan, Width::Wide),
            "va_list" => Usage::VaList,
            "handle" => Usage::Handle,
            "unknown" => Usage::Unknown,
            "address" => Usage::Address,
            "callback" => Usage::Callback,
            _ => return None,
        })
    }

    /// The inner `None` means that no extent is written here.
    fn extent(&mut self) -> Option<Option<Extent>> {
        if !self.eat('[') {
            return Some(None);
        }
        let count = self.sum()?;
        let unit = match self.word() {
            "" => Unit::Byte,
            "wide" => Unit::Wide,
            "items" => Unit::Item,
            _ => return None,
        };
        self.expect(']').map(|()| Some(Extent { count, unit }))
    }

    fn sum(&mut self) -> Option<Quantity> {
        let mut sum = self.product()?;
        while self.eat('+') {
            sum = Quantity::Sum(sum.into(), self.product()?.into());
        }
        Some(sum)
    }

    fn product(&mut self) -> Option<Quantity> {
        let mut product = self.factor()?;
        while self.eat('*') {
            product = Quantity::Product(product.into(), self.factor()?.into());
        }
        Some(product)
    }

    fn factor(&mut self) -> Option<Quantity> {
        match self.word() {
            "" if self.eat('*') => self.argument().map(Quantity::Pointee),
            "unlimited" => Some(Quantity::Unlimited),
            "len" => self.parenthesised(Self::argument).map(Quantity::Length),
            "address" => self.parenthesised(Self::argument).map(Quantity::AddressSize),
            "fdset" => self.parenthesised(Self::argument).map(Quantity::DescriptorSet),
            word => word.parse().ok().map(Quantity::Constant).or(self.position_of(word).map(Quantity::Argument)),
        }
    }

    fn until(&mut self) -> Option<Until> {
        Some(match self.word() {
            "char" => Until::Char(self.argument()?),
            "in" => Until::In(self.argument()?),
            "outside" => Until::Outside(self.argument()?),
            "match" => Until::Match(self.argument()?),
            "differs" => Until::Differs(self.argument()?),
            "differs_folded" => Until::DiffersFolded(self.argument()?),
            "integer" => Until::Integer(self.argument()?),
            "decimal" => Until::Decimal,
            "float" => Until::Float,
            "character" => Until::Character,
            "converted" => Until::Converted(self.argument()?),
            _ => return None,
        })
    }

    fn returned(&mut self) -> Option<Returned> {
        Some(match self.word() {
            "count" => Returned::Count,
            "into" => Returned::Into(self.argument()?),
            "maybe" => Returned::Maybe(self.argument()?),
            "fresh" if self.eat_word("string") => Returned::FreshString,
            "fresh" => Returned::Fresh(self.extent()?),
            "static" if self.eat_word("string") => Returned::StaticString,
            "static" => Returned::Static,
            name => Returned::Argument(self.position_of(name)?),
        })
    }

    fn note(&mut self, function: &mut Function) -> Option<()> {
        match self.word() {
            "copies" => function.copies.push(self.parenthesised(|parser| {
                let to = parser.argument()?;
                parser.expect(',')?;
                Some(Copied { to, from: parser.argument()? })
            })?),
            "waits" => function.waits = true,
            "role" => function.role = Some(self.parenthesised(|parser| role(parser.word()))?),
            _ => return None,
        }
        self.at_end().then_some(())
    }
}

fn role(word: &str) -> Option<Role> {
    Some(match word {
        "malloc" => Role::Malloc,
        "calloc" => Role::Calloc,
        "realloc" => Role::Realloc,
        "memalign" => Role::Memalign,
        "free" => Role::Free,
        "releases" => Role::Releases,
        "alloca" => Role::Alloca,
        "duplicate" => Role::Duplicate,
        "length" => Role::Length,
        "tokenise" => Role::Tokenise,
        "sort" => Role::Sort,
        "map" => Role::Map,
        "unmap" => Role::Unmap,
        "remap" => Role::Remap,
        "va_start" => Role::VaStart,
        "va_arg" => Role::VaArg,
        "va_copy" => Role::VaCopy,
        "va_end" => Role::VaEnd,
        "atomic_load" => Role::AtomicLoad,
        "atomic_store" => Role::AtomicStore,
        "atomic_exchange" => Role::AtomicExchange,
        "atomic_update" => Role::AtomicUpdate,
        "masked_load" => Role::MaskedLoad,
        "masked_store" => Role::MaskedStore,
        _ => return None,
    })
}
