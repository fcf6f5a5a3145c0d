//! Tokens, lists and parameters (RFC 3261 section 25.1).

pub(crate) fn is_token(text: &[u8]) -> bool {
    let allowed = |byte: &u8| byte.is_ascii_alphanumeric() || b"-.!%*_+`'~".contains(byte);
    !text.is_empty() && text.iter().all(allowed)
}

/// The position of `wanted` outside quotes and angle brackets.
pub(crate) fn find_unquoted(text: &str, wanted: u8) -> Option<usize> {
    let mut closer = None;
    let mut bytes = text.bytes().enumerate();
    while let Some((position, byte)) = bytes.next() {
        match (closer, byte) {
            (None, _) if byte == wanted => return Some(position),
            (None, b'"') => closer = Some(b'"'),
            (None, b'<') => closer = Some(b'>'),
            (Some(b'"'), b'\\') => {
                bytes.next();
            }
            _ if closer == Some(byte) => closer = None,
            _ => {}
        }
    }
    None
}

/// The trimmed, non-empty items between separators.
pub fn split_list(text: &str, separator: u8) -> impl Iterator<Item = &str> {
    let mut rest = Some(text);
    let items = std::iter::from_fn(move || {
        let text = rest?;
        let end = find_unquoted(text, separator);
        rest = end.map(|end| &text[end + 1..]);
        Some(text[..end.unwrap_or(text.len())].trim_ascii())
    });
    items.filter(|item| !item.is_empty())
}

/// A list such as `;lr;tag="x"`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Params<'a>(&'a str);

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Param<'a> {
    /// The whole of `name=value`, as written.
    pub text: &'a str,
    pub name: &'a str,
    /// Without its quotes; empty if there is none.
    pub value: &'a str,
}

impl<'a> Params<'a> {
    /// Parts `value;a=b;c` into the trimmed value and its parameters.
    pub fn split_off(text: &'a str) -> (&'a str, Self) {
        let (value, params) = text.split_at(text.find(';').unwrap_or(text.len()));
        (value.trim_ascii(), Self(params))
    }

    /// As written, with the leading `;`.
    pub fn as_str(self) -> &'a str {
        self.0
    }

    pub fn iter(self) -> impl Iterator<Item = Param<'a>> {
        split_list(self.0, b';').map(|text| {
            let (name, value) = text.split_once('=').unwrap_or((text, &text[text.len()..]));
            Param {
                text,
                name: name.trim_ascii(),
                value: value.trim_ascii().trim_matches('"'),
            }
        })
    }

    pub fn find(self, name: &str) -> Option<Param<'a>> {
        self.iter()
            .find(|param| param.name.eq_ignore_ascii_case(name))
    }

    pub fn get(self, name: &str) -> Option<&'a str> {
        self.find(name).map(|param| param.value)
    }

    pub fn has(self, name: &str) -> bool {
        self.find(name).is_some()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn quotes_and_brackets_hide_separators() {
        let list = r#""a, \" b" <sip:x,y@h>;p="1,2" ,, <tel:1>"#;
        let items: Vec<_> = split_list(list, b',').collect();
        assert_eq!(items, [r#""a, \" b" <sip:x,y@h>;p="1,2""#, "<tel:1>"]);
    }

    #[test]
    fn parameters_ignore_case_space_and_quotes() {
        let (value, params) = Params::split_off("x ; LR ;\r\n id = \"<a;b=c>\"");
        assert_eq!(value, "x");
        assert_eq!(params.get("lr"), Some(""));
        assert_eq!(params.get("ID"), Some("<a;b=c>"));
        assert_eq!(params.get("b"), None);
    }
}
