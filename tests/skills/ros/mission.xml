<root BTCPP_format="4" main_tree_to_execute="Long">
  <BehaviorTree ID="Long">
    <SendGoal device="long" goal='json:{"order": 5}'/>
  </BehaviorTree>
  <BehaviorTree ID="Nudge">
    <SendGoal device="nudge"/>
  </BehaviorTree>
  <BehaviorTree ID="Drive">
    <Publish device="wheels" message='json:{"linear": {"x": 0.2}}' seconds="3"/>
  </BehaviorTree>
  <BehaviorTree ID="ChangeOfMind">
    <Fallback>
      <Timeout msec="200"><SendGoal device="counter" goal='json:{"order": 1}'/></Timeout>
      <SendGoal device="counter" goal='json:{"order": 2}'/>
    </Fallback>
  </BehaviorTree>
  <BehaviorTree ID="GiveUp">
    <Timeout msec="200"><SendGoal device="long"/></Timeout>
  </BehaviorTree>
</root>
