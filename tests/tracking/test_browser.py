"""MLflow's page and the report, as a browser shows them."""

import os
import re
import shutil
import socket
import subprocess

import pytest

import bcibench
from tests.support import BCIBENCH, SMALL


@pytest.fixture
def page():
    chromium = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
    if not chromium:
        pytest.skip("Chromium is not installed")
    playwright = pytest.importorskip("playwright.sync_api")
    with playwright.sync_playwright() as driver:
        only_loopback = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"
        browser = driver.chromium.launch(executable_path=chromium, args=[only_loopback, "--no-proxy-server"])
        page = browser.new_page(viewport={"width": 1600, "height": 900})
        page.set_default_timeout(120_000)
        yield page
        browser.close()


def test_the_table_of_runs_and_the_report_show_the_scores_in_ranked_order(page, cli, shared_cache):
    cli("run", "-m", "dataset=motor", "model=csp_lda,chance,psd_svm", *SMALL, shared_cache)
    results = bcibench.load_results(cli.output_dir).sort_values("score", ascending=False)
    assert results["score"].nunique() > 1
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    command = [*BCIBENCH, "ui", f"output_dir={cli.output_dir}", f"port={port}"]
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(command, env=os.environ, **pipes) as ui:
        try:
            page.goto(re.search(r"http://127\.0\.0\.1:\S+", ui.stdout.readline())[0])
            page.wait_for_selector(".ag-row [col-id='metrics.`score`']:has-text('0.')")

            def column(name):
                cells = page.locator(f".ag-row [col-id='{name}']").all()
                return [
                    cell.inner_text() for cell in sorted(cells, key=lambda cell: cell.bounding_box()["y"])
                ]

            scores = list(map(float, column("metrics.`score`")[:3]))
            assert scores == pytest.approx(list(results["score"]), abs=1e-4)
            assert column("tags.`dataset`") == ["motor"] * 4
            assert column("tags.`verdict`")[-1] == "optimistic: best of 3"
            assert column("tags.`evaluation`")[0] == "intra_subject"
        finally:
            ui.terminate()
        out, err = ui.communicate(timeout=60)
    assert len((out + err).splitlines()) <= 3
    assert "127.0.0.1" in (cli.output_dir / "mlflow-ui.log").read_text()
    with pytest.raises(ConnectionRefusedError):
        socket.create_connection(("127.0.0.1", port))

    compared = bcibench.compare(output_dir=cli.output_dir)
    page.goto(compared.path.as_uri())
    assert f"[{compared.ranking['run'][0]}] scores highest" in page.inner_text(".answer")
    shown = page.locator("table.ranking tbody td:nth-child(3)").all_inner_texts()
    assert shown == [f"{score:.3f}" for score in results["score"]]
    assert page.evaluate("[...document.images].every(image => image.naturalWidth > 0)")
