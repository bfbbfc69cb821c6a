"""What mail programs and people write around quoted mail. The phrases are part of the stored format.

Only ASCII letters match in either case, so other letters are spelt as mail programs write them.
"""

from neardup.text.cleaning.scanning import Phrases, phrases


def _listed(alternatives: str) -> Phrases:
    return phrases(*alternatives.split("|"))


def _labels(names: str) -> Phrases:
    """Return each name with each kind of colon: the plain one, French with either space, and the full-width one."""
    return phrases(*(name + colon for name in names.split("|") for colon in (":", " :", "\u00a0:", "：")))


REPLY_SUBJECT = _labels("re|aw|sv|antw|odp|res|r|ynt|回复|答复|回覆")
FORWARD_SUBJECT = _labels("fw|fwd|wg|tr|rv|enc|vb|vl|pd|doorst|转发|轉寄|転送")

FORWARD_MARKER = _listed(
    "forwarded message|forwarded by|begin forwarded message|weitergeleitete nachricht|anfang der weitergeleiteten|"
    "message transféré|début du message réexpédié|début du message transféré|mensaje reenviado|"
    "inicio del mensaje reenviado|messaggio inoltrato|inizio messaggio inoltrato|mensagem encaminhada|"
    "mensagem reencaminhada|início da mensagem|doorgestuurd bericht|begin doorgestuurd|vidarebefordrat|videresendt|"
    "Пересылаемое сообщение|Пересланное сообщение|Начало переадресованного|"
    "转发的邮件|转发邮件|転送メッセージ|전달된 메시지"
)
_SEE_BELOW = "see below|please see below|pls see below|siehe unten|voir ci-dessous|ver abajo|vedi sotto|zie hieronder"
FORWARD_NOTE = _listed(
    f"{_SEE_BELOW}|fyi|f.y.i|for your info|forwarding|zur info|zur kenntnis|z.k.|pour info|para tu información|"
    "para su información|per conoscenza|ter info"
)
"""What people write above a mail that they forward."""
POINTS_BELOW = _listed(
    f"{_SEE_BELOW}|see inline|answers inline|comments inline|answers below|comments below|"
    "my answers|my comments|see my "
)
"""What people write above a quote into which they have put their answers."""

ORIGINAL_MARKER = _listed(
    "original message|reply message|ursprüngliche nachricht|original-nachricht|originalnachricht|message d'origine|"
    "message original|mensaje original|messaggio originale|mensagem original|oorspronkelijk bericht|"
    "ursprungligt meddelande|oprindelig meddelelse|opprinnelig melding|alkuperäinen viesti|wiadomość oryginalna|"
    "oryginalna wiadomość|původní zpráva|Исходное сообщение|原始邮件|邮件原件|原始郵件|元のメッセージ|원본 메시지"
)

ATTRIBUTION_START = _listed("on |at |am |le |el |il |em |op |den |på |w dniu |dne |pe |pada |vào |在|في ")
WROTE = _listed(
    "wrote|writes|schrieb|a écrit|escribió|va escriure|ha scritto|escreveu|schreef|skrev|kirjoitti|napisał|pisze|"
    "napsal|írta|a scris|yazdı|menulis|đã viết|έγραψε|написал|написав|пишет|пише|كتب|כתב|写道|寫道|書きました|"
    "のメール|작성"
)
COLONS = _listed(":|：")
SENTENCE_ENDS = _listed(".|!|?|。|！|？")

FROM = _labels("from|von|de|da|van|från|fra|od|lähettäjä|kimden|От|发件人|寄件者|差出人|보낸 사람")
SENT = _labels(
    "sent|gesendet|envoyé|enviado|enviado el|enviada em|enviada|inviato|verzonden|skickat|sendt|wysłano|odesláno|"
    "lähetetty|gönderildi|Отправлено|发送时间|寄件日期|送信日時|보낸 날짜"
)
DATE = _labels("date|datum|fecha|data|dato|Дата|日期|日付")
SUBJECT = _labels(
    "subject|betreff|objet|asunto|oggetto|assunto|onderwerp|ämne|Ämne|emne|temat|předmět|aihe|konu|Тема|主题|主旨|件名|제목"
)
