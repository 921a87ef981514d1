"""Contacts. Links name them by roid, since an id may hold any character."""

from functools import partial

from fastapi import Response

from enumreg.conditions import NO_SUCH_PATH, Refused
from enumreg.versions import version_of
from enumreg_web.console import contact_forms, listing
from enumreg_web.console.forms import Form, changed
from enumreg_web.console.pages.number_changes import ANSWERS
from enumreg_web.console.rendering import url
from enumreg_web.console.routing import Pages
from enumreg_web.console.visits import Visit
from enumreg_web.models.contacts import Contact, ContactChange, NewContact
from enumreg_web.models.values import Search
from enumreg_web.operations import contacts

pages = Pages()


@pages.view("/console/contacts")
async def list_contacts(visit: Visit) -> Response:
    form, found = visit.query, listing.Listed([], "")
    with form.catching():
        wanted = Search.read(form.filled("text", "after"))
        found = await listing.fill(partial(contacts.search, visit.caller), wanted, "contacts")
    shown = [Contact.of(each) for each in found.rows]
    return visit.page("contacts.html", form=form, contacts=shown, next=found.next)


@pages.form("/console/contacts/new")
async def create(visit: Visit) -> Response:
    as_card = visit.query["form"] == "card"
    form = visit.form({"card.type": "person"} if as_card else {"postal_infos.0.type": "loc"})
    if visit.posted:
        with form.catching():
            new = NewContact.read(contact_forms.details_in(form) | form.filled("id"))
            outcome = await contacts.create(visit.changer, new)
            text = f"The contact {outcome.key} is created."
            return visit.go(url("contacts", outcome.roid), text, outcome.warnings)
    return visit.page("contact_form.html", form=form, contact=None)


@pages.view("/console/contacts/{id}")
async def show_contact(visit: Visit, id: str) -> Response:
    contact = await contacts.get(visit.caller, id)
    return visit.page("contact.html", contact=Contact.of(contact), version=version_of(contact.meta))


@pages.form("/console/contacts/{id}/edit")
async def edit(visit: Visit, id: str) -> Response:
    current = await contacts.get(visit.caller, id)
    before, back = Form(contact_forms.fields_of(current)), url("contacts", current.meta.roid)
    form = visit.form(before.values)
    if visit.posted:
        with form.catching():
            change = changed(contact_forms.details_in(before), contact_forms.details_in(form))
            if not change and form["version"] == before["version"]:
                return visit.go(back, "Nothing was changed.")
            outcome = await contacts.update(visit.changer, id, ContactChange.read(change))
            return visit.go(back, f"The contact {current.id} is saved.", outcome.warnings)
    return visit.page("contact_form.html", form=form, contact=Contact.of(current))


@pages.form("/console/contacts/{id}/delete")
async def delete(visit: Visit, id: str) -> Response:
    form = visit.form()
    if visit.posted:
        with form.catching():
            outcome = await contacts.delete(visit.changer, id)
            text = f"The contact {outcome.key} is deleted."
            return visit.go(url("contacts"), text, outcome.warnings)
    contact = await contacts.get(visit.caller, id)
    form.values.setdefault("version", version_of(contact.meta))
    back = url("contacts", contact.meta.roid)
    return visit.page("delete.html", form=form, kind="contact", name=contact.id, back=back)


@pages.button("/console/contacts/{id}/transfer/{answer}")
async def answer_transfer(visit: Visit, id: str, answer: str) -> Response:
    if answer not in ANSWERS:
        raise Refused(NO_SUCH_PATH(f"a transfer's answers are {', '.join(ANSWERS)}"))
    outcome = await contacts.answer_transfer(visit.changer, id, answer)
    text = f"The transfer of {outcome.key} is {ANSWERS[answer]}."
    return visit.go(url("contacts"), text, outcome.warnings)
