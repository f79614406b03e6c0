from asap_nodes.reminder import Reminder


def test_work_is_reported_every_five_seconds_and_a_wait_for_a_person_is_not():
    now, said = 0, []
    reminder = Reminder(lambda text: said.append((now, text)), clock=lambda: now)
    for now in range(40):
        reminder.begin("planning" if now < 12 else None if now < 30 else "building")
        reminder.remind()
    assert said == [
        (5, "Still planning, after 5 s."),
        (10, "Still planning, after 10 s."),
        (35, "Still building, after 5 s."),
    ]
