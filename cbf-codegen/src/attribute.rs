//! The macro's front door. Its tokens are written out as text for the one parser,
//! and each mistake is led back to the tokens that it covers.

use proc_macro2::{Delimiter, Literal, Spacing, Span, TokenStream, TokenTree};
use quote::ToTokens;
use syn::{Data, DeriveInput, parse_quote};

use crate::compile::compile;
use crate::emit::{Rust, rust};
use crate::error::Mistake;

#[derive(Default)]
struct Transcript {
    text: String,
    /// Where each token ends in the text.
    tokens: Vec<(usize, Span)>,
}

impl Transcript {
    fn of(tokens: TokenStream) -> Self {
        let mut transcript = Self::default();
        // A stack, because brackets may be nested deeper than calls can be.
        let mut open = vec![(tokens.into_iter(), "", Span::call_site())];
        while let Some((tokens, closer, closer_span)) = open.last_mut() {
            match tokens.next() {
                Some(TokenTree::Group(group)) => {
                    let (opener, closer) = match group.delimiter() {
                        Delimiter::Bracket => ("[", "]"),
                        Delimiter::Brace => ("{", "}"),
                        // What `macro_rules` passes as one expression stays one.
                        Delimiter::None if group.stream().into_iter().nth(1).is_none() => ("", ""),
                        Delimiter::None | Delimiter::Parenthesis => ("(", ")"),
                    };
                    transcript.push(opener, group.span_open(), true);
                    open.push((group.stream().into_iter(), closer, group.span_close()));
                }
                Some(TokenTree::Punct(punct)) => {
                    transcript.push(&punct.to_string(), punct.span(), punct.spacing() == Spacing::Alone)
                }
                Some(token) => transcript.push(&token.to_string(), token.span(), true),
                None => {
                    transcript.push(closer, *closer_span, true);
                    open.pop();
                }
            }
        }
        transcript
    }

    fn push(&mut self, text: &str, span: Span, space: bool) {
        if !text.is_empty() {
            self.text += text;
            self.tokens.push((self.text.len(), span));
            self.text.extend(space.then_some(' '));
        }
    }

    fn error(&self, Mistake { span, message }: Mistake) -> syn::Error {
        let token = |offset: usize| {
            let place = self.tokens.partition_point(|&(end, _)| end < offset);
            let mut marker = Literal::u8_unsuffixed(0);
            marker
                .set_span(self.tokens.get(place).filter(|_| span.end > 0).map_or(Span::call_site(), |&(_, span)| span));
            TokenTree::from(marker)
        };
        syn::Error::new_spanned(
            TokenStream::from_iter([token((span.start + 1).min(span.end)), token(span.end)]),
            message,
        )
    }
}

/// The struct with its docs, and the text of the items that follow it. Those stay text because the
/// compiler reads them much faster than an unoptimised macro can.
pub fn expand(attribute: TokenStream, item: TokenStream) -> (TokenStream, String) {
    let mut input = match syn::parse2::<DeriveInput>(item.clone()) {
        Ok(input) if matches!(input.data, Data::Struct(_)) && input.generics.params.is_empty() => input,
        _ => {
            let message = "`#[safety_system]` goes on a struct with no generic parameters, such as `pub struct Cart;`";
            return (
                syn::Error::new(Span::call_site(), message).into_compile_error().into_iter().chain(item).collect(),
                String::new(),
            );
        }
    };
    let transcript = Transcript::of(attribute);
    match compile(&transcript.text) {
        Ok(mut compiled) => {
            let Rust { docs, items } =
                rust(&mut compiled, &input.ident.to_string(), &input.vis.to_token_stream().to_string());
            let docs = docs.lines().map(|line| format!("\n {line}")).collect::<String>();
            input.attrs.push(parse_quote!(#[doc = #docs]));
            (input.into_token_stream(), items)
        }
        Err(mistakes) => (stub(&input, mistakes.into_iter().map(|mistake| transcript.error(mistake))), String::new()),
    }
}

/// The errors, with the first inside the system's type. The compiler then says nothing more about its uses.
fn stub(DeriveInput { vis, ident, .. }: &DeriveInput, errors: impl Iterator<Item = syn::Error>) -> TokenStream {
    let mut errors = errors.map(syn::Error::into_compile_error);
    let (first, parameters) = (errors.next(), quote::format_ident!("{ident}Parameters"));
    quote::quote! { #vis type #ident = [(); #first]; #[allow(dead_code)] #vis type #parameters = #ident; #(#errors)* }
}
