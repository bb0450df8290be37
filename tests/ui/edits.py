"""Moving the controls that a picture draws itself, by sending what the browser would."""

import json

from proxiv_ui.pictures.controls import Edit


def edit(app, picture, *edits):
    """Each edit is a control's name and its new value, and may go on to say that it is still held."""
    [mounted] = [each.proto for each in app.at.get("bidi_component") if each.proto.component_name == picture]
    first = json.loads(mounted.json)["edits_heard"] + 1
    sent = [
        {"number": number, "name": name, "value": value, "isHeld": is_held}
        for number, (name, value, is_held) in enumerate((Edit(*each) for each in edits), first)
    ]
    states = app.at._tree.get_widget_states()
    states.widgets.add(id=mounted.id, json_value=json.dumps({"edits": sent}))
    app.at._run(states)
    assert not app.at.exception
    return app
