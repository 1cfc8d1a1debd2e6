"""The CSV text inside an aseXML message, in which meter data and MSATS's reports are delivered."""

import io
from xml.sax import SAXParseException
from xml.sax.handler import ContentHandler
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DefusedXmlException
from defusedxml.expatreader import create_parser

from prudentials.errors import RefusedError
from prudentials.formats.files.limits import MAX_MESSAGE_CHARACTERS
from prudentials.formats.files.sheets import refusal
from prudentials.formats.files.text import TextSheet

_PAYLOADS = ("CSVIntervalData", "CSVConsumptionData", "CSVData")


class _Payloads(ContentHandler):
    """This joins every transaction's text, with blank lines between so that each row keeps its line in the message."""

    def __init__(self) -> None:
        super().__init__()
        self.parser, self.text = create_parser(forbid_dtd=True), io.StringIO(newline="")
        self.parser.setContentHandler(self)
        self._inside, self._line = False, 1

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        self._inside = name.rpartition(":")[2] in _PAYLOADS
        self.characters("\n" * max(self.text.tell() > 0, (self.parser.getLineNumber() or 0) - self._line))

    def endElement(self, name: str) -> None:
        self._inside = False

    def characters(self, content: str) -> None:
        if self._inside:
            self.text.write(content)
            self._line += content.count("\n")


def payload(message: TextSheet) -> TextSheet:
    payloads, size = _Payloads(), 0
    try:
        for at, block in enumerate(message.whole()):
            if (size := size + len(block)) > MAX_MESSAGE_CHARACTERS:
                raise RefusedError(f"{message.name} is over {MAX_MESSAGE_CHARACTERS:,} characters long. Split it.")
            payloads.parser.feed(block if at else block.lstrip())
        payloads.parser.close()
    except SAXParseException as error:
        what = f"the aseXML is damaged or cut short ({error.getMessage()}). Ask for the file again"
        raise refusal(message.name, error.getLineNumber() or 1, what) from None
    except DefusedXmlException:
        raise RefusedError(f"{message.name} has a DOCTYPE, which aseXML never has. Ask for the file again.") from None
    payloads.text.seek(0)
    return TextSheet(message.name, payloads.text)
