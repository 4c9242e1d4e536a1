"""The currencies that a header or a cell may name."""

import re

SPELLINGS = {
    "$": "$ dollar dollars",
    "USD": "us$",
    "CAD": "c$ ca$",
    "AUD": "a$ au$",
    "EUR": "€ euro euros",
    "GBP": "£",
    "INR": "₹ rs rupees",
    "BRL": "r$ reais",
    "JPY": "yen 円",
    "CNY": "rmb yuan 元",
    "KRW": "₩ won 원",
    "PLN": "zł",
    "CZK": "kč",
    "RUB": "₽ руб",
    "TRY": "₺",
    "ILS": "₪",
    "VND": "₫ đ vnđ dong",
    "THB": "฿ baht",
    "PHP": "₱",
    "NGN": "₦ naira",
    "UAH": "₴",
    "IDR": "rp rupiah",
    "MYR": "rm ringgit",
    "": "¥ kr peso pesos currency money",
}
"""In lower case, by the currency that they stand for. Those of the last may be any of several."""

CODES = re.findall(
    "...",
    "AEDAFNAMDAOAARSAUDAZNBAMBBDBDTBGNBHDBIFBNDBOBBRLBSDBTNBWPBYNBZDCADCDFCHFCLPCNYCOPCRCCVECZKDJFDKKDOPDZDEGP"
    "ETBEURFJDGBPGELGHSGMDGNFGTQGYDHKDHNLHTGHUFIDRILSINRIQDIRRISKJMDJODJPYKESKHRKRWKWDKZTLAKLBPLKRLRDLSLLYDMAD"
    "MDLMGAMKDMMKMNTMOPMRUMURMVRMWKMXNMYRMZNNADNGNNIONOKNPRNZDOMRPABPENPGKPHPPKRPLNPYGQARRONRSDRUBRWFSARSCRSDG"
    "SEKSGDSRDSYPSZLTHBTJSTMTTNDTRYTTDTWDTZSUAHUGXUSDUYUUZSVESVNDXAFXCDXOFXPFYERZARZMW",
)
"""ISO 4217, without the rarest, and without those that are more often words, such as ALL and KGS."""

SIGNS = "€£¥₹₩₽₺₪₫฿₱₦₴"
