import re

from PySide6.QtCore import QUrl
from PySide6.QtTest import QTest

from scatter_app.runtime.resources import manual_folder
from scatter_app.ui.help.manual import PAGES, anchor_of


def test_the_manual_opens_at_the_panel_follows_links_and_is_searched(user):
    user.panel("Tempo")
    user.press("F1")
    manual = user.window.manual
    assert manual.page.cursorForPosition(manual.page.rect().topLeft()).blockNumber() > 0
    assert manual.page.textCursor().block().text() == "Tempo"
    manual.page.anchorClicked.emit(QUrl("benchmarks/README.md"))
    manual.page.anchorClicked.emit(QUrl("../window.md#shortcuts"))
    assert (manual.contents.currentItem().text(), manual.page.textCursor().block().text()) == (
        "The window",
        "Shortcuts",
    )
    for keys in ("wasapi", "\r"):
        QTest.keyClicks(manual.search, keys)
        assert manual.page.textCursor().selectedText() == "WASAPI"
    assert manual.contents.item(0).isHidden()
    manual.close()


def test_the_manual_has_every_page_panel_and_key(new_user):
    window, folder = new_user().window, manual_folder()
    assert {path.name for path in folder.glob("*.md")} == {*PAGES, "architecture.md"}
    for page in window.panels:
        window.tabs.choose(page)
        name, _, anchor = window.tabs.open_panel.manual.partition("#")
        headings = re.findall(r"^#+ (.*)", (folder / name).read_text(encoding="utf-8"), re.MULTILINE)
        assert anchor in ("", *map(anchor_of, headings))
    text = (folder / "window.md").read_text(encoding="utf-8")
    assert [
        command.key for command, _ in window.commands.values() if command.key and f"`{command.key}`" not in text
    ] == []


def test_things_to_try_are_ticked_off_and_come_until_they_are_closed(user, new_user):
    def ticked():
        user.qtbot.wait(80)
        return [text for text, button in card.buttons.items() if button.icon().cacheKey() != icons[text]]

    card = user.window.things_to_try
    icons = {text: button.icon().cacheKey() for text, button in card.buttons.items()}
    card.offer()
    assert ticked() == ["Open a sound of your own"]
    user.push(card.buttons["Hear an effect"])
    assert ticked() == ["Hear an effect", "Open a sound of your own"]
    user.select_times(0.1, 0.2)
    user.press("Del")
    assert "Drag a note to another pitch" not in ticked()
    user.drag((0.8, 784), (0.8, 880))
    assert len(done := ticked()) == 3
    card = new_user().window.things_to_try
    icons = {text: button.icon().cacheKey() for text, button in card.buttons.items()}
    card.offer()
    assert ticked() == done
    user.push(card.dismiss)
    (next_time := new_user().window.things_to_try).offer()
    assert next_time.isHidden()
