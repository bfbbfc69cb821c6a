"""Collections that say what counts as the same: presets, scopes, fields, differences and advice."""

from playwright.sync_api import expect

from neardup.settings.presets import PRESETS
from tests.console.pages import EDITED, FERRY, button, compare, matches, search, upload

TITLE = "Tidal patterns and the punctuality of harbour ferries"
LONG_TENANT = 2**53 + 1


def textbox(page, name):
    return page.get_by_role("textbox", name=name, exact=True)


def test_a_collection_is_created_from_a_preset(service, name, visit):
    page = visit(service, "/#new")
    assert page.evaluate("import('./console/lib/presets.js').then((module) => module.PRESETS)") == {
        preset_name: {
            "purpose": preset.purpose,
            "unit": preset.unit,
            "size": preset.size,
            "threshold": preset.threshold,
            "ignore": list(preset.ignore),
            "symbols": preset.symbols,
            "must_agree": list(preset.must_agree),
            "fields": [field.name for field in preset.fields],
            "field_settings": {
                each.name: {
                    "weight": each.weight,
                    "shingle": {"unit": each.unit, "size": each.size},
                    "required": each.required,
                }
                for each in preset.fields
            },
        }
        for preset_name, preset in PRESETS.items()
    }, "console/lib/presets.js must say what neardup/settings/presets.py says"

    textbox(page, "Name").fill(name)
    page.get_by_text("Adjust what counts as the same").click()
    page.get_by_role("checkbox", name="Quoted replies").check()
    for preset_name in ("noisy", "code", "web"):  # nothing of the first two may stay behind
        page.get_by_role("radio", name=PRESETS[preset_name].purpose).check()
    page.get_by_role("checkbox", name="Numbers").check()
    page.get_by_role("textbox", name="Boilerplate").fill("Sent from\nmy phone\n\nAll rights reserved\n")
    page.get_by_role("textbox", name="Must agree").fill("year, <b>doi</b>")
    page.get_by_role("textbox", name="Scope").fill("tenant")
    button(page, "Add a field").click()
    textbox(page, "Field").fill("headline")
    page.get_by_label("Weight").fill("2.5")
    page.get_by_role("group", name="New field").get_by_label("Compare by").select_option("Characters")
    page.get_by_role("checkbox", name="Required").check()
    promised = ["Compares the field headline.", *page.locator(".sentences li").all_text_contents()[1:]]
    button(page, "Create collection").click()

    expect(page.locator(".sameness")).to_have_text(" ".join(promised))
    expect(page.locator(".sameness")).to_contain_text("disagree in <b>doi</b> or year.")
    created = service.call("GET", f"collections/{name}")
    wanted = {
        "preset": "web",
        "threshold": PRESETS["web"].threshold,
        "ignore": ["accents", "markup", "quotes", "urls"],
        "symbols": False,
        "same_numbers": True,
        "boilerplate_text": ["Sent from\nmy phone", "All rights reserved"],
        "must_agree": ["<b>doi</b>", "year"],
        "scope": "tenant",
    }
    assert {setting: created[setting] for setting in wanted} == wanted
    assert created["fields"] == {"headline": {"weight": 2.5, "shingle": {"unit": "char", "size": 4}, "required": True}}


def test_a_scope_is_text_or_a_number(service, name, visit):
    service.create(name, scope="tenant", must_agree=["year"], passages=True)
    tenants = {"number": 7, "text": "7", "long": LONG_TENANT, "rounded": LONG_TENANT - 1}
    documents = [{"id": key, "text": FERRY, "metadata": {"tenant": tenants[key], "year": 2020}} for key in tenants]
    service.load(name, documents)
    page = visit(service, f"/#find/{name}")
    tenant, found = page.get_by_label("tenant"), matches(page).locator(".id")

    tenant.fill(str(LONG_TENANT))
    search(page, FERRY)
    expect(found).to_have_text(["long"])
    expect(matches(page)).to_contain_text(f"tenant: {LONG_TENANT}")
    tenant.fill("7")
    search(page, FERRY)
    expect(found).to_have_text(["text"])
    page.get_by_label("Stored as").select_option("Number")
    search(page, FERRY)
    expect(found).to_have_text(["number"])

    textbox(page, "year").fill("2021")
    page.get_by_label("Documents", exact=True).set_input_files([upload("ferry.txt", FERRY)])
    expect(page.locator(".answer h2")).to_have_text("No near duplicates")
    expect(page.get_by_text("Documents stored under the text “7” are in another.")).to_be_visible()
    page.get_by_text("Add it to the collection").click()
    button(page, "Add").click()
    expect(page.locator(".title")).to_contain_text("5 documents")
    assert service.call("GET", f"collections/{name}/documents/ferry.txt")["metadata"] == {"year": "2021", "tenant": 7}


def test_records_are_found_and_compared_by_their_fields(service, name, visit):
    service.create(name, fields={"title": {"weight": 3}, "<i>by</i>": {}}, preset="short")
    service.add(name, "paper", metadata={"title": TITLE, "<i>by</i>": "Ito, K", "shelf": 4})
    page = visit(service, f"/#find/{name}")
    expect(page.locator(".opening")).to_have_text(f"{TITLE} · Ito, K")
    textbox(page, "title").fill(f"{TITLE} revisited")
    textbox(page, "<i>by</i>").fill("Ito, K")
    button(page, "Find duplicates").click()
    expect(matches(page).locator(".scores")).to_have_text("title 0.83 <i>by</i> 1.00")
    expect(matches(page).locator(".term")).to_have_text(["revisited"])
    matches(page).click()
    expect(page.locator(".records tbody .name")).to_have_text(["title", "<i>by</i>", "shelf"])
    expect(page.locator(".records u")).to_have_text(["revisited"])
    button(page, "Close").click()
    page.get_by_text("Add it to the collection").click()
    button(page, "Add").click()
    expect(page.locator(".title")).to_contain_text("2 documents")


def test_a_comparison_has_the_score_and_the_differences_of_its_match(service, name, visit):
    footer = "Sent from the harbour office by the night watch"
    service.create(name, ignore=["accents", "markup"], symbols=True, boilerplate_text=[footer])
    service.add(name, "stored", f"{FERRY} past the <b>café</b>. It is safe at + 4\n\n{footer}")
    page = visit(service, f"/#find/{name}")
    search(page, f"{FERRY} past the cafe. It is not safe at + 5")
    expect(matches(page).locator(".terms")).to_have_text(["5 not", "4"])
    score = matches(page).locator(".figure").text_content()
    compare(page, matches(page))
    expect(page.locator("dialog h2 .figure")).to_have_text(score)
    expect(page.locator("dialog .terms")).to_have_text(["5 not", "4"])


def test_clusters_show_their_links_and_advice_is_applied(service, name, visit):
    texts = {"a": f"{FERRY} on 3 May", "b": f"{FERRY} on 4 May", "c": f"{EDITED} on 4 May"}
    service.create(name, threshold=0.78, ignore=["urls"])
    service.load(name, [{"id": key, "text": texts[key], "metadata": {"rank": -ord(key)}} for key in "cba"])
    page = visit(service, f"/#clusters/{name}")
    page.get_by_role("combobox", name="Keep", exact=True).select_option("The highest in a field")
    page.get_by_label("Metadata field").fill("rank")
    page.get_by_label("Members").select_option("Follow chains of matches")
    button(page, "Find clusters").click()
    expect(page.locator(".members .keeper > .id")).to_have_text("a")
    expect(page.locator(".remarks td").last.locator(".terms")).to_have_text(["3", "4"])
    panes = compare(page, page.get_by_role("button", name="Joined through b"))
    assert [pane.text_content() for pane in panes] == [texts["b"], texts["c"]]
    button(page, "Close").click()

    page.locator(".advice li", has_text="same_numbers").get_by_role("link", name="Open in the settings").click()
    expect(page.locator(".changes li")).to_have_text(["same_numbers off → on"])
    page.go_back()
    apply = page.locator(".advice li", has_text="same_numbers").get_by_role("button", name="Apply")
    page.once("dialog", lambda dialog: dialog.dismiss())
    apply.click()
    assert not service.call("GET", f"collections/{name}")["same_numbers"]
    page.once("dialog", lambda dialog: dialog.accept())
    apply.click()
    expect(page.locator(".members .keeper > .id")).to_have_text("b")
    expect(page.locator(".sameness")).to_have_text("Ignores web addresses. Keeps texts with different numbers apart.")
