//! What a stand-in answers.

use crate::codec::{Avp, Message};
use crate::dictionary::application::RX;
use crate::dictionary::{avp, result, value, vendor};
use crate::e2::Line;
use crate::identity::Identity;

#[derive(Clone, Debug, Default)]
pub struct Script {
    // These three go into an AAA if the AAR asks for them.
    pub imsi: Option<String>,
    pub msisdn: Option<String>,
    pub imei: Option<String>,
    /// A 3GPP-User-Location-Info, such as [`lte_cell`] makes. It goes into an RAR after the AAA,
    /// if the AAR asks for it.
    pub location: Option<Vec<u8>>,
    /// Without one, the CLF says that the user is unknown.
    pub line: Option<Line>,
    /// A Result-Code for every AAR, STR, UDR and ACR.
    pub refusal: Option<u32>,
    /// Answers nothing but a CER.
    pub is_silent: bool,
}

impl Script {
    pub(super) fn aaa(&self, identity: &Identity, aar: &Message) -> Message {
        let mut aaa = identity.answer(aar, result::SUCCESS);
        aaa.extend([avp::AUTH_APPLICATION_ID.number(RX.id)]);
        if aar.avps.bytes(avp::AF_REQUESTED_DATA).is_some() {
            aaa.extend(subscription(value::END_USER_IMSI, self.imsi.as_deref()));
            aaa.extend(subscription(value::END_USER_E164, self.msisdn.as_deref()));
            aaa.extend(self.imei.as_deref().map(equipment));
        }
        aaa
    }

    pub(super) fn uda(&self, identity: &Identity, udr: &Message) -> Message {
        let Some(line) = &self.line else {
            let unknown = avp::EXPERIMENTAL_RESULT.group([
                avp::VENDOR_ID.number(vendor::TGPP),
                avp::EXPERIMENTAL_RESULT_CODE.number(result::USER_UNKNOWN),
            ]);
            return identity.answer_with(udr, unknown);
        };
        let members = [
            line.id.as_ref().map(|id| avp::LINE_IDENTIFIER.bytes(id)),
            line.civic
                .as_ref()
                .map(|civic| avp::CIVIC_LOCATION.bytes(civic)),
            line.geospatial
                .as_ref()
                .map(|place| avp::GEOSPATIAL_LOCATION.bytes(place)),
        ];
        let mut uda = identity.answer(udr, result::SUCCESS);
        uda.extend([avp::LOCATION_INFORMATION.group(members.into_iter().flatten())]);
        uda
    }
}

fn subscription(id_type: u32, id: Option<&str>) -> Option<Avp> {
    Some(avp::SUBSCRIPTION_ID.group([
        avp::SUBSCRIPTION_ID_TYPE.number(id_type),
        avp::SUBSCRIPTION_ID_DATA.bytes(id?),
    ]))
}

fn equipment(imei: &str) -> Avp {
    avp::USER_EQUIPMENT_INFO.group([
        avp::USER_EQUIPMENT_INFO_TYPE.number(value::IMEISV),
        avp::USER_EQUIPMENT_INFO_VALUE.bytes(imei),
    ])
}

/// The location of the cell whose `utran-cell-id-3gpp` is this, such as `0010100010019B01`.
pub fn lte_cell(id: &str) -> Option<Vec<u8>> {
    const TAI_AND_ECGI: u8 = 130;
    const AREA_DIGITS: usize = 4;
    const CELL_DIGITS: usize = 7;

    let (rest, cell) = id.split_at_checked(id.len().checked_sub(CELL_DIGITS)?)?;
    let (network, area) = rest.split_at_checked(rest.len().checked_sub(AREA_DIGITS)?)?;
    let plmn = plmn(network)?;
    let area = u16::from_str_radix(area, 16).ok()?.to_be_bytes();
    let cell = u32::from_str_radix(cell, 16).ok()?.to_be_bytes();
    Some([&[TAI_AND_ECGI][..], &plmn, &area, &plmn, &cell].concat())
}

fn plmn(network: &str) -> Option<[u8; 3]> {
    let digits = network.chars().map(|digit| Some(digit.to_digit(10)? as u8));
    let mut digits: Vec<u8> = digits.collect::<Option<_>>()?;
    if digits.len() == 5 {
        digits.push(0xf);
    }
    let [mcc1, mcc2, mcc3, mnc1, mnc2, mnc3] = digits.try_into().ok()?;
    Some([mcc2 << 4 | mcc1, mnc3 << 4 | mcc3, mnc2 << 4 | mnc1])
}
