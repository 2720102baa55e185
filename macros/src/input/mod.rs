//! What the user wrote: a struct, and then directives and rules, which become Datalog text.

mod clause;
mod component;
mod directive;
mod files;
mod names;
mod rust;
mod scan;
mod spelling;
mod text;
mod written;

use fixplan_compiler::aot;
use fixplan_compiler::diagnostic::Diagnostic;
use fixplan_compiler::source::{self, Sources};
use fixplan_compiler::syntax::ast::{Ast, Component};
use proc_macro2::{Delimiter, Ident, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::ext::IdentExt;
use syn::parse::{Parse, ParseStream};
use syn::spanned::Spanned;
use syn::{
    Attribute, Error, Field, FieldsNamed, GenericParam, Generics, Token, Type, Visibility, token,
};

use self::clause::Clause;
pub(crate) use self::files::{File, Files};
pub(crate) use self::rust::{Binding, Code};
pub(crate) use self::text::Text;
use self::text::Word;
use self::written::Written;
use crate::types::{ColumnType, PRIMITIVES};

/// A macro's input.
pub(crate) struct Input {
    /// The path of the `fixplan` crate, under whatever name the user gave it.
    pub(crate) library: TokenTree,
    pub(crate) header: Header,
    /// The rules that are written in the macro.
    pub(crate) text: Text,
    /// The tokens that they were made from.
    pub(crate) written: Written,
    pub(crate) files: Files,
    /// That text, and the files.
    pub(crate) sources: Sources,
    /// The Rust types of columns.
    pub(crate) types: Vec<ColumnType>,
    pub(crate) sites: Vec<Code>,
    pub(crate) queries: Vec<Query>,
    pub(crate) lattices: Vec<Lattice>,
    /// The name in each `.decl`, with its attributes.
    pub(crate) declared: Vec<(Ident, TokenStream)>,
    /// The variables that start with a capital, as Rust's constants and variants do.
    pub(crate) capitalised: Vec<Ident>,
    /// The names that `.type` and `.comp` define.
    type_names: Vec<String>,
    /// The parameters of each component whose body is being read.
    open: Vec<Vec<String>>,
}

/// `pub struct Name<T> where ...;`, or the same with fields.
pub(crate) struct Header {
    pub(crate) attributes: Vec<Attribute>,
    pub(crate) visibility: Visibility,
    pub(crate) name: Ident,
    pub(crate) generics: Generics,
    /// The values that rules may use by their names.
    pub(crate) fields: Vec<Field>,
}

impl Header {
    fn has_field(&self, name: &Ident) -> bool {
        self.fields.iter().any(|field| field.ident.as_ref() == Some(name))
    }
}

/// The name of the relation whose one row is a field's value. No Rust token can spell it.
pub(crate) fn field_relation(field: &Ident) -> String {
    format!("?{}", field.unraw())
}

/// `.query name(parameters) = body`.
pub(crate) struct Query {
    pub(crate) attributes: TokenStream,
    pub(crate) name: Ident,
    pub(crate) parameters: Vec<Binding>,
    pub(crate) results: Vec<Binding>,
}

/// `.lattice relation = join`.
pub(crate) struct Lattice {
    pub(crate) relation: Ident,
    /// A function of two values.
    pub(crate) join: TokenStream,
    /// Whether that is `min` or `max`.
    pub(crate) is_builtin: bool,
}

impl Parse for Header {
    fn parse(input: ParseStream) -> syn::Result<Self> {
        let (attributes, visibility): (Vec<Attribute>, Visibility) =
            (Attribute::parse_outer(input)?, input.parse()?);
        if input.parse::<Option<Token![struct]>>()?.is_none() {
            return Err(input.error("the rules need a name: start with `struct Name;`"));
        }
        let (name, mut generics): (Ident, Generics) = (input.parse()?, input.parse()?);
        generics.where_clause = input.parse()?;
        let fields = match input.peek(token::Brace) {
            true => input.parse::<FieldsNamed>()?.named.into_iter().collect(),
            false => input.parse::<Token![;]>().map(|_| Vec::new())?,
        };
        let is_lifetime = |one: &&GenericParam| matches!(one, GenericParam::Lifetime(_));
        if let Some(lifetime) = generics.params.iter().find(is_lifetime) {
            let message = "columns cannot borrow: use owned types or `&'static` ones";
            return Err(Error::new(lifetime.span(), message));
        }
        Ok(Self { attributes, visibility, name, generics, fields })
    }
}

impl Parse for Input {
    fn parse(stream: ParseStream) -> syn::Result<Self> {
        let (library, header, items): (TokenTree, Header, TokenStream) =
            (stream.parse()?, stream.parse()?, stream.parse()?);
        let mut input = Self {
            library,
            written: Written::new(header.name.span().unwrap().file(), items.clone()),
            header,
            text: Text::default(),
            files: Files::default(),
            sources: Sources::default(),
            open: Vec::new(),
            types: Vec::new(),
            sites: Vec::new(),
            queries: Vec::new(),
            lattices: Vec::new(),
            declared: Vec::new(),
            capitalised: Vec::new(),
            type_names: Vec::new(),
        };
        input.items(items)?;
        input.read_files()?;
        input.text.end_line();
        input.declare_fields();
        input.declare_types()?;
        input.sources.replace(0, &input.text.text);
        Ok(input)
    }
}

impl Input {
    /// The token that a place starts with, or else the `.include` that it came from.
    pub(crate) fn token_at(&self, span: source::Span) -> Span {
        if span.file == 0 { self.text.span_at(span.start as usize) } else { self.include_of(span) }
    }

    /// The `.include` that a place outside the macro's own text came from.
    fn include_of(&self, span: source::Span) -> Span {
        let file = self.files.named(&self.sources.get(self.sources.origin(span).file).name);
        file.map(|file| file.span).or(self.files.latest).unwrap_or_else(Span::call_site)
    }

    /// An error in an included file, with its excerpt.
    pub(crate) fn error_in_file(&self, error: &Diagnostic) -> Error {
        let shown =
            match self.sources.get(self.sources.origin(error.span).file).name == aot::INCLUDES {
                true => error.message.clone(),
                false => error.render_bare(&self.sources),
            };
        Error::new(self.include_of(error.span), shown)
    }

    fn read_files(&mut self) -> syn::Result<()> {
        let (name, includes) = (self.header.name.span().unwrap().file(), self.files.paths.len());
        aot::add_texts(&mut self.sources, [&name, ""], includes, &mut self.files)
            .map_err(|errors| self.error_in_file(&errors[0]))?;
        self.note_types(&fixplan_compiler::syntax::parse(&self.sources, 1).0);
        Ok(())
    }

    fn note_types(&mut self, ast: &Ast) {
        self.type_names.extend(ast.types.iter().map(|decl| decl.name.text.clone()));
        for Component { name, body, .. } in &ast.components {
            self.type_names.push(name.text.clone());
            self.note_types(body);
        }
    }

    fn items(&mut self, stream: TokenStream) -> syn::Result<()> {
        let tokens = scan::split_final_dots(scan::list(stream));
        let mut at = 0;
        while at < tokens.len() {
            at += self.item(&tokens[at..])?;
        }
        Ok(())
    }

    /// Reads the item that `tokens` start with, and returns its length.
    fn item(&mut self, tokens: &[TokenTree]) -> syn::Result<usize> {
        let mut at = 0;
        while scan::is_mark(tokens.get(at), '#')
            && scan::group(tokens.get(at + 1), Delimiter::Bracket).is_some()
        {
            at += 2;
        }
        let (attributes, item) = tokens.split_at(at);
        let is_comment = |pair: &[TokenTree]| {
            let inside = scan::group(pair.get(1), Delimiter::Bracket).map(|group| group.stream());
            scan::is_word(scan::list(inside.unwrap_or_default()).first(), &["doc"])
        };
        if !scan::is_word(item.get(1), &["decl", "query"])
            && let Some(other) = attributes.chunks(2).find(|pair| !is_comment(pair))
        {
            return Err(Error::new(other[0].span(), "only `.decl` and `.query` take attributes"));
        }
        Ok(at
            + match item {
                [] => 0,
                [dot, TokenTree::Ident(name), rest @ ..] if scan::is_mark(Some(dot), '.') => {
                    2 + self.directive(name, rest, attributes.iter().cloned().collect())?
                }
                [mark, ..] if scan::is_pair(item, 0, ['?', '-']) => {
                    let message = "a goal in a macro needs a name: write `.query name() = ...`";
                    return Err(Error::new(mark.span(), message));
                }
                [hash, TokenTree::Ident(word), ..] if scan::is_mark(Some(hash), '#') => {
                    let message = "Rust's tokens have no lines for the preprocessor: put \
                        this in a file and `.include` that, or use `macro_rules!`";
                    return Err(Error::new(word.span(), message));
                }
                [TokenTree::Ident(_), ..] => Clause::new(self).rule(item)?,
                [other, ..] => {
                    return Err(Error::new(other.span(), "expected a fact, a rule or a directive"));
                }
            })
    }

    /// The name that Datalog has for a type.
    fn type_name(&mut self, ty: Type) -> Word {
        let (span, spelling) = (ty.span(), ty.to_token_stream().to_string());
        if matches!(ty, Type::Verbatim(_))
            || self.open.iter().flatten().any(|name| *name == spelling)
        {
            return Word::new(spelling.replace(' ', ""), span);
        }
        let ty = ColumnType::new(ty);
        let word = Word::name(&ty.name, span);
        if self.types.iter().all(|known| known.name != ty.name) {
            self.types.push(ty);
        }
        word
    }

    fn declare_fields(&mut self) {
        for Field { ident, ty, .. } in self.header.fields.clone() {
            let name = ident.expect("the fields are named");
            let (relation, ty) = (field_relation(&name), self.type_name(ty));
            let word = |text: &str| Word::new(text, name.span());
            self.text.extend([".decl", &relation, "(", &name.unraw().to_string(), ":"].map(word));
            self.text.extend([ty].into_iter().chain([")", ".input", &relation].map(word)));
        }
    }

    /// Declares each Rust type as a subtype of the primitive that holds its values.
    fn declare_types(&mut self) -> syn::Result<()> {
        self.types
            .retain(|ty| !self.type_names.contains(&ty.name) && !PRIMITIVES.contains(&&*ty.name));
        for ty in &self.types {
            if ty.name == "f32" {
                return Err(Error::new(ty.rust.span(), "a column cannot hold `f32`; use `f64`"));
            }
            let span = ty.rust.span();
            self.text.extend([Word::new(".type", span), Word::name(&ty.name, span)]);
            self.text.extend(ty.definition().map(|text| Word::new(text, span)));
        }
        Ok(())
    }
}
