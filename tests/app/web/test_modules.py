import pytest

from app.web.assets import assets
from app.web.modules import joined


def test_the_report_holds_the_figures_once_and_nothing_that_talks_to_a_service():
    script = joined("report.js", assets())
    assert script.count(b"function gasMap(") == script.count(b"function h(") == 1
    assert b"fetch(" not in script


@pytest.mark.parametrize("line", ['import * as dom from "./dom.js";', "export default 1;", "export let count = 0;"])
def test_a_form_that_cannot_be_joined_is_refused(line):
    with pytest.raises(ValueError, match=r"entry\.js"):
        joined("entry.js", {"entry.js": line.encode()})
