//! From 3GPP-User-Location-Info (TS 29.061 clause 16.4.7.2) to P-Access-Network-Info (TS 24.229
//! clause 7.2A.4).

use crate::codec::Avps;
use crate::dictionary::avp;

// Geographic location types.
const CGI: u8 = 0;
const SAI: u8 = 1;
const ECGI: u8 = 129;
const TAI_AND_ECGI: u8 = 130;
const NCGI: u8 = 135;
const TAI_AND_NCGI: u8 = 137;

const PLMN_BYTES: usize = 3;

/// `None` unless the AVPs name a cell or a service area.
pub(super) fn access(avps: &Avps) -> Option<String> {
    let (&location_type, location) = avps.bytes(avp::USER_LOCATION_INFO)?.split_first()?;
    // The header has no form without a tracking area, so an unknown one is written as zeros.
    match location_type {
        CGI => Some(format!("3GPP-GERAN;cgi-3gpp={}", area_and_code(location)?)),
        SAI => Some(format!(
            "3GPP-UTRAN;utran-sai-3gpp={}",
            area_and_code(location)?
        )),
        ECGI => lte(&[0; 2], location),
        TAI_AND_ECGI => {
            let (area, cell) = location.get(PLMN_BYTES..)?.split_first_chunk()?;
            lte(area, cell)
        }
        NCGI => new_radio(&[0; 3], location),
        TAI_AND_NCGI => {
            let (area, cell) = location.get(PLMN_BYTES..)?.split_first_chunk()?;
            new_radio(area, cell)
        }
        _ => None,
    }
}

fn area_and_code(location: &[u8]) -> Option<String> {
    let (network, rest) = plmn(location)?;
    Some(network + &hex(rest.get(..4)?))
}

fn lte(area: &[u8; 2], ecgi: &[u8]) -> Option<String> {
    let (network, rest) = plmn(ecgi)?;
    let cell = u32::from_be_bytes(*rest.first_chunk()?) & 0x0fff_ffff;
    Some(format!(
        "3GPP-E-UTRAN;utran-cell-id-3gpp={network}{}{cell:07X}",
        hex(area)
    ))
}

fn new_radio(area: &[u8; 3], ncgi: &[u8]) -> Option<String> {
    let (network, rest) = plmn(ncgi)?;
    let digits = hex(rest.get(..5)?);
    // 36 bits in five bytes. TS 29.274 leaves the first four spare, and Wireshark the last four:
    // a first digit other than zero can only be the latter form.
    let cell = digits.strip_prefix('0').or(digits.get(..9))?;
    Some(format!(
        "3GPP-NR;utran-cell-id-3gpp={network}{}{cell}",
        hex(area)
    ))
}

/// The MCC and the MNC, and what follows them.
fn plmn(bytes: &[u8]) -> Option<(String, &[u8])> {
    const NO_DIGIT: u8 = 0xf;
    let (&plmn, rest) = bytes.split_first_chunk::<PLMN_BYTES>()?;
    let [[mcc1, mcc2], [mcc3, mnc3], [mnc1, mnc2]] = plmn.map(nibbles);
    let mut digits = vec![mcc1, mcc2, mcc3, mnc1, mnc2];
    if mnc3 != NO_DIGIT {
        digits.push(mnc3);
    }
    Some((decimal(digits)?, rest))
}

/// The low one first, as in telephony's binary-coded decimal.
pub(super) fn nibbles(byte: u8) -> [u8; 2] {
    [byte & 0xf, byte >> 4]
}

pub(super) fn decimal(digits: impl IntoIterator<Item = u8>) -> Option<String> {
    digits
        .into_iter()
        .map(|digit| char::from_digit(digit.into(), 10))
        .collect()
}

fn hex(bytes: &[u8]) -> String {
    bytes.iter().map(|byte| format!("{byte:02X}")).collect()
}
