<?xml version="1.0" encoding="UTF-8"?>
<opsa-mef>
  <define-fault-tree name="static">
    <define-gate name="top"><or><gate name="vote"/><gate name="both"/></or></define-gate>
    <define-gate name="vote">
      <atleast min="2"><basic-event name="a"/><basic-event name="b"/><basic-event name="c"/></atleast>
    </define-gate>
    <define-gate name="both"><and><house-event name="on"/><basic-event name="a"/><basic-event name="d"/></and></define-gate>
  </define-fault-tree>
  <define-CCF-group name="pair" model="beta-factor">
    <members><basic-event name="b"/><basic-event name="c"/></members>
    <distribution><float value="0.01"/></distribution>
    <factor level="2"><float value="0.1"/></factor>
  </define-CCF-group>
  <model-data>
    <define-house-event name="on"><constant value="true"/></define-house-event>
    <define-parameter name="rate"><float value="1e-5"/></define-parameter>
    <define-basic-event name="a"><exponential><parameter name="rate"/><system-mission-time/></exponential></define-basic-event>
    <define-basic-event name="d"><float value="0.05"/></define-basic-event>
  </model-data>
</opsa-mef>
