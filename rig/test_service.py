"""What scripts/install-service.sh left, under a real systemd."""

# An SNMP v2c GET of sysName.0, with the community "rig".
GET_SYSTEM_NAME = "30230201010403726967a019020101020100020100300e300c06082b060102010105000500"


def unit(guest, name):
    return guest.shell(f"systemctl show --value --property {name} endec").strip()


def test_it_starts_at_boot_as_its_own_user_and_feeds_the_watchdog(guest):
    assert (unit(guest, "ActiveState"), unit(guest, "NRestarts")) == ("active", "0")
    assert guest.shell(f"stat --format %U /proc/{unit(guest, 'MainPID')}") == "endec\n"
    assert {"audio", "dialout"} <= set(guest.shell("id --groups --name endec").split())
    fed_at = unit(guest, "WatchdogTimestampMonotonic")
    guest.wait_for(lambda: unit(guest, "WatchdogTimestampMonotonic") != fed_at, "it is fed", 15)
    assert guest.shell("find /var/lib/endec ! -user endec") == ""


def test_snmp_may_use_its_usual_port(guest):
    guest.configure(snmp={"host": "127.0.0.1", "community": "rig"})
    reply = guest.wait_for(lambda: guest.call("ask_snmp", GET_SYSTEM_NAME), "SNMP answers", 60)
    assert bytes.fromhex(reply).endswith(b"WXYZ-FM")


def test_the_same_command_upgrades_it_and_keeps_the_station(guest, loopback):
    guest.configure(audio={"air": loopback().port(1, 2)})
    guest.wait_for(lambda: guest.status()["stations"][0]["air_working"], "air works")
    before = guest.shell("readlink /opt/endec"), unit(guest, "MainPID")
    for mistake, complaint in (("--with snmpp", "no extra named snmpp"), ("--wheel /no", "/no")):
        refused = guest.call("shell", f"/checkout/scripts/install-service.sh {mistake}")
        assert refused["status"] and complaint in refused["errors"]
    # The guest has no network, so it is given the wheel that was built for it.
    guest.shell("/checkout/scripts/install-service.sh --wheel /opt/endec/*.whl")
    assert guest.shell("readlink /opt/endec") != before[0]
    assert unit(guest, "MainPID") not in ("0", before[1])
    status = guest.wait_for(guest.status, "the new version answers", 60)
    assert (status["call_sign"], status["practice"]) == ("WXYZ-FM", False)
    guest.wait_for(lambda: guest.status()["stations"][0]["air_working"], "air works again")
    guest.shell("ls -d /opt/endec/lib/*/site-packages/pysnmp")
