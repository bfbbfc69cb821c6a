"""Searching, storing and reading side by side."""

from playwright.sync_api import expect

from tests.console.pages import EDITED, FERRY, LIBRARY, button, compare, highlighted, matches, search, upload

PASTE = """(area, text) => {
    const clipboardData = new DataTransfer();
    clipboardData.setData("text/plain", text);
    area.dispatchEvent(new ClipboardEvent("paste", {clipboardData, cancelable: true}));
}"""
DROP = """(target, [name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    target.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


def test_highlights_are_right_after_emoji(service, name, visit):
    service.add(name, "stored", f"👩‍👩‍👧🎉🎉🎉 {FERRY} 🚢")
    page = visit(service, f"/#find/{name}")
    search(page, f"😀 {EDITED} 😀😀")
    ours, theirs = compare(page, matches(page))
    assert (highlighted(ours), highlighted(theirs)) == (EDITED, FERRY)
    expect(page.locator(".pane u")).to_have_text(["fifteen", "twenty"])


def test_overlapping_passages_show_the_text_once(service, name, visit):
    service.add(name, "stored", FERRY)
    page = visit(service, f"/#find/{name}")
    passages = [{"a_start": a, "a_end": b, "b_start": a, "b_end": b} for a, b in [(12, 32), (4, 17), (18, 22)]]
    page.route(
        "**/v1/compare",
        lambda route: route.fulfill(json={"similarity": 1, "a_in_b": 1, "b_in_a": 1, "passages": passages}),
    )
    search(page, FERRY)
    pane, _ = compare(page, matches(page))
    assert (pane.text_content(), highlighted(pane)) == (FERRY, FERRY[4:32])
    button(page, "Next").click()
    assert "".join(pane.locator(".current").all_text_contents()) == "harbour ferry"


def test_markup_stays_text(service, name, visit):
    markup = '<img src="x"><b>bold</b>&amp;'
    document_id = f"a/../{markup}?#%2F"
    text = f"{markup} {FERRY}"
    service.add(name, document_id, text, metadata={markup: markup})
    page = visit(service, f"/#find/{name}")
    expect(page.locator(".opening")).to_contain_text(markup)
    search(page, text)
    expect(matches(page).locator("bdi")).to_have_text([document_id, markup, markup])
    assert [pane.text_content() for pane in compare(page, matches(page))] == [text, text]
    expect(page.locator("main, dialog").locator("img, b")).to_have_count(0)


def test_right_to_left_and_japanese_text(service, name, visit):
    hebrew = "המעבורת תפליג מן הנמל בכל עשרים דקות החל מיום שני הקרוב והספינה האחרונה תשוב לפני חצות"
    japanese = "港の気象台によると明日は朝から強い雨が降り午後には風も強まる見込みです"
    service.add(name, "stored", f"{japanese}\n{hebrew}")
    page = visit(service, f"/#find/{name}")
    search(page, f"{hebrew}\n{japanese.replace('雨', '雪')}")
    ours, _ = compare(page, matches(page))
    expect(ours.locator("u")).to_have_text(["雪"])
    assert ours.locator(".text").evaluate("text => text.matches(':dir(rtl)')")


def test_files_are_searched_and_added(service, name, visit):
    service.add(name, "ferry", FERRY)
    page = visit(service, f"/#find/{name}", statuses=[422])
    files = [upload("blank.txt", " "), upload("page.html", f"<html><body><p>{EDITED}</p></body></html>")]
    with page.expect_file_chooser() as chooser:
        button(page, "Choose files").click()
    chooser.value.set_files(files)
    expect(page.get_by_role("alert")).to_contain_text("blank.txt: ")
    assert highlighted(compare(page, matches(page))[0]) == EDITED
    button(page, "Close").click()

    page.locator("h1").evaluate(DROP, ["library.txt", LIBRARY])
    expect(page.locator(".answer h2")).to_have_text("No near duplicates")
    page.get_by_text("Add it to the collection").click()
    button(page, "Add").click()
    expect(page.locator(".title")).to_contain_text("2 documents")
    assert service.found(name, text=LIBRARY) == ["library.txt"]


def test_records_are_imported_and_bad_lines_named(service, name, visit):
    service.create(name)
    page = visit(service, f"/#find/{name}")
    expect(page.get_by_text("Nothing is stored yet")).to_be_visible()
    page.locator("h1").evaluate(DROP, ["rows.csv", f'key,story\none,"{FERRY}"\ntwo,\nthree,"{EDITED}"\n'])
    button(page, "Import its records").click()
    expect(page.get_by_role("checkbox", name="story")).to_be_checked()
    page.get_by_role("combobox", name="Id", exact=True).select_option("key")
    page.get_by_role("checkbox", name="Skip near duplicates").check()
    button(page, "Import").click()
    expect(page.get_by_text("rows.csv: 1 created, 1 error, 1 skipped.")).to_be_visible()
    expect(page.locator(".failure")).to_contain_text("Line 3: ")
    assert [document["id"] for document in service.export(name)] == ["one"]


def test_a_lower_threshold_adds_matches_with_a_caveat(service, name, visit):
    service.add(name, "longer", f"{FERRY} as it did in all the years before this one")
    page = visit(service, f"/#find/{name}")
    page.get_by_role("slider").fill("0.9")
    search(page, FERRY)
    expect(page.locator(".answer h2")).to_have_text("No near duplicates")
    page.get_by_role("slider").fill("0.5")
    expect(matches(page)).to_contain_text("exact score")
    expect(page.get_by_text("The index is planned for 0.7.")).to_be_visible()


def test_a_late_reply_does_not_replace_a_newer_one(service, name, visit):
    service.load(name, [{"id": "ferry", "text": FERRY}, {"id": "library", "text": LIBRARY}])
    page = visit(service, f"/#find/{name}")
    page.evaluate("""() => {
        const real = fetch;
        window.fetch = async (url, options) => {
            if (!options.body?.includes("ferry")) return real(url, options);
            const reply = await (await real(url, {...options, signal: null})).json();
            await new Promise((resolve) => (window.release = resolve));
            return {ok: true, json: async () => reply};
        };
    }""")
    with page.expect_request_finished(lambda request: request.url.endswith("/query")):
        search(page, FERRY)
    search(page, LIBRARY)
    expect(matches(page)).to_contain_text("library")
    page.evaluate("() => { release(); return new Promise(requestAnimationFrame); }")
    assert matches(page).locator(".id").all_text_contents() == ["library"]


def test_a_long_document_is_laid_out_a_part_at_a_time(service, name, visit):
    filler = " ".join(f"w{number}😀" for number in range(40_000))
    service.create(name, passages=True)
    service.add(name, "ferry", FERRY)
    page = visit(service, f"/#find/{name}")
    page.locator("textarea").evaluate(PASTE, f"{filler}.\n\n{FERRY}")
    ours, _ = compare(page, page.locator(".sources .row"))
    expect(ours.locator("mark")).to_be_in_viewport()
    assert highlighted(ours) == FERRY
    ending = ours.locator(".text").text_content()
    button(page, "Earlier text").click()
    earlier = ours.locator(".text").text_content()
    assert 0 < len(earlier) < len(filler) / 10
    assert f"{filler}.\n\n{FERRY}".endswith(earlier + ending)


def test_without_stored_text_scores_are_estimates(service, name, visit):
    service.create(name, store_text=False)
    service.add(name, "ferry", FERRY)
    page = visit(service, f"/#find/{name}")
    search(page, FERRY)
    expect(matches(page)).to_contain_text("estimated score")
    expect(page.get_by_text("documents cannot be opened")).to_be_visible()
    expect(page.get_by_role("button", name="Compare")).to_have_count(0)
    page.get_by_role("link", name="Insights").click()
    expect(page.get_by_text("no shingles to show")).to_be_visible()


def test_tokens_are_searched_from_a_stored_document(service, name, visit):
    service.create(name, shingle={"unit": "token"})
    service.load(name, [{"id": document_id, "tokens": ["red", "green"]} for document_id in ("one", "two")])
    page = visit(service, f"/#find/{name}", statuses=[404])
    expect(page.get_by_text("holds sets of tokens and takes no text")).to_be_visible()
    page.get_by_role("button", name="one Find its duplicates").click()
    expect(matches(page)).to_contain_text("two")
    page.get_by_label("Document id").fill("three")
    button(page, "Find duplicates").click()
    problem = service.post(f"/v1/collections/{name}/query", json={"id": "three"}).json()
    expect(page.get_by_role("alert")).to_have_text(problem["detail"])


def test_the_keyboard_alone_reaches_a_comparison(service, name, visit):
    service.add(name, "ferry", FERRY)
    page = visit(service, f"/#find/{name}")

    def tab_to(target):
        target.wait_for()
        for _ in range(25):
            page.keyboard.press("Tab")
            if target.evaluate("element => element === document.activeElement"):
                break
        expect(target).to_be_focused()

    tab_to(page.locator("textarea"))
    page.keyboard.insert_text(EDITED)
    page.keyboard.press("Control+Enter")
    tab_to(matches(page))
    page.keyboard.press("Enter")
    tab_to(button(page, "Next"))
    page.keyboard.press("Space")
    expect(page.get_by_text("Passage 1 of 1")).to_be_visible()
    page.keyboard.press("Escape")
    expect(matches(page)).to_be_focused()
