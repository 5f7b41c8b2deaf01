import panel  # noqa: F401  (as in a notebook, where its scripts must not leak into the report)
import pytest

from smbhviz.cli import main
from smbhviz.report import experiments
from tests.browser.driving import Tab

pytestmark = pytest.mark.browser


@pytest.mark.slow
def test_the_report_stands_alone_and_tells_agreement_from_difference(
    browser, tmp_path, monkeypatch
):
    monkeypatch.setattr(experiments, "QUICK", experiments.Sizes(20, 100, 5000, 10_000))
    assert main(["reproduce", "--quick", "--out", str(tmp_path / "report.html")]) == 0
    tab = Tab(browser, (tmp_path / "report.html").as_uri())
    tab.page.locator(".bk-Figure").nth(15).wait_for()
    assert tab.page.locator("figure").count() == 8

    def row(words):
        return tab.page.locator("tr", has_text=words).first.inner_text().split()

    assert row("SNR") == ["SNR", "390", "169", "✗", "181", "✗"]
    assert row("D_L")[-2:] == ["6.63", "✓"]
    assert (tab.errors, len(tab.requests)) == ([], 1)
