"""Small files that should raise no question, and others with the readings that each must offer."""

import math

NEVER = math.inf


def failed(*ages):
    return [(age, age, 0) for age in ages]


def unfailed(*ages):
    return [(age, NEVER, 0) for age in ages]


CLEAR = {
    "extra columns": (
        "serial,brand,cost,weight (kg),hours,status / 1,A,310,41,500,F / 2,B,290,44,650,S / 3,A,305,40,700,F",
        failed(500, 700) + unfailed(650),
    ),
    "sorted by brand and age": (
        "brand,km,failed / A,10,1 / A,20,1 / A,30,0 / B,11,1 / B,21,1 / B,31,0 / C,12,1 / C,22,1 / C,32,0",
        failed(10, 20, 11, 21, 12, 22) + unfailed(30, 31, 32),
    ),
    "a header that says whose age": (
        "bus,life,status / 1,10,failed / 1,20,failed / 1,30,running / 2,11,failed / 2,21,failed / 2,31,running",
        failed(10, 20, 11, 21) + unfailed(30, 31),
    ),
    "a status under an unknown name": ("hours,zq / 5,Failed / 7,Running", failed(5) + unfailed(7)),
    "one part after another": (
        "bus,start,end,status / 1,0,40,failed / 1,40,90,failed / 1,90,99,running / 2,0,70,failed / 2,70,75,running",
        failed(40, 50, 70) + unfailed(9, 5),
    ),
    "a dated log that ends in readings": (
        "bus,date,action / 1,2024-01-01,fitted / 1,2024-01-11,failed / 1,2024-01-31,reading",
        failed(10) + unfailed(20),
    ),
    "Spanish": ("Vehículo;Horas;Estado / a;5,5;Falló / b;7;En servicio", failed(5.5) + unfailed(7)),
    "Portuguese": ("Veículo;Vida útil;Situação / a;5;Quebrou / b;7;Preventiva", failed(5) + unfailed(7)),
    "German": (
        "Fahrzeug;Einbaudatum;Ausbaudatum;Ausfall / a;01.03.2024;11.03.2024;ja / b;01.03.2024;3. Mai 2024;nein",
        failed(10) + unfailed(63),
    ),
    "French": (
        "Véhicule;Compteur;Intervention / a;0;Montage / a;40;Panne / a;70;Remplacement préventif / a;75;Relevé",
        failed(40) + unfailed(30, 5),
    ),
    "left, interval and right": (
        "lower,upper,type / 5,5,Left / 5,9,Interval / 9,9,Right / 7,7,Exact",
        [(0, 5, 0), (5, 9, 0), *unfailed(9), *failed(7)],
    ),
    "counts in intervals": (
        "from,to,failures,survivors / 0,5,2,0 / 5,9,1,3",
        [(0, 5, 0), (0, 5, 0), (5, 9, 0), *unfailed(9, 9, 9)],
    ),
    "S and N": ("Horas;Falhou / 5;S / 7;N", failed(5) + unfailed(7)),
    "negations": ("life,status / 5,Un-planned / 6,Failure-free / 7,Didn't fail", failed(5) + unfailed(6, 7)),
    "limits for ages": ("hours / 9+ / 5 / >7 / <4", [(0, 4, 0), *failed(5), *unfailed(7, 9)]),
    "a column of units": ("life,unit,status / 5,hours,F / 2,days,S", failed(5) + unfailed(48)),
    "row numbers": ("N°,life / 1,19 / 2,5 / 3,7 / 4,6 / 5,8", failed(5, 6, 7, 8, 19)),
    "towns": ("life,from,to / 5,Leeds,York / 7,York,Hull", failed(5, 7)),
    "a reason beside the status": (
        "life,status,removal type / 5,replaced,breakdown / 6,replaced,preventive / 7,running,",
        failed(5) + unfailed(6, 7),
    ),
    "titled blocks": ("Failed units / id,life / a,5 /  / Still running / id,life / b,7", failed(5) + unfailed(7)),
    "a check that ends in a replacement": (
        "bus,odometer,action / 1,0,fitted / 1,5,failed / 1,7,checked / 1,12,checked and replaced / 1,13,reading",
        failed(5) + unfailed(7, 1),
    ),
    "a description that begins like a total": (
        "description,life,status / Total loss of pressure,5,failed / Worn,7,running / Total,12,",
        failed(5) + unfailed(7),
    ),
}


ASKED = {
    "entry ages": (
        "age,event,age when bought / 9,1,4 / 8,0,0",
        "never exceeds",
        [(9, 9, 4), *unfailed(8)],
        failed(9) + unfailed(8),
    ),
    "counts under an unknown name": (
        "hours,event,zq / 10,1,3 / 10,0,1 / 20,1,1 / 20,0,4 / 30,1,1",
        "'zq'",
        failed(10, 10, 10, 20, 30) + unfailed(10, 20, 20, 20, 20),
        failed(10, 20, 30) + unfailed(10, 20),
    ),
    "more lives": ("life 1,hours,zq / ,50,61 / ,70,48 / ,65,", "'zq'", failed(50, 70, 65, 61, 48), failed(50, 70, 65)),
    "survivors beside lives": (
        "hours,still running / 50,90 / 70,",
        "still running",
        failed(50, 70) + unfailed(90),
        failed(50, 70),
    ),
    "counts by age": (
        "hours,failures,suspensions / 10,3,0 / 20,1,2",
        "When did",
        failed(10, 10, 10, 20) + unfailed(20, 20),
        [(0, 10, 0)] * 3 + [(10, 20, 0)] + unfailed(20, 20),
    ),
    "the same parts inspected again": (
        "hours,inspected,failed / 10,5,1 / 20,4,3",
        "When did",
        [(0, 10, 0)] + [(10, 20, 0)] * 3 + unfailed(20),
        [(0, 10, 0)] + [(0, 20, 0)] * 3 + unfailed(10, 10, 10, 10, 20),
    ),
    "open ends": (
        "Start,End,Freq / *,5,1 / 5,9,1 / 9,*,2 / 7,7,1",
        None,
        [(0, 5, 0), (5, 9, 0), *unfailed(9, 9), *failed(7)],
        None,
    ),
    "ones tied at the top": (
        "hours,status / 3,0 / 5,0 / 9,1 / 9,1 / 9,1",
        "tied at the highest age",
        failed(9, 9, 9) + unfailed(3, 5),
        failed(3, 5) + unfailed(9, 9, 9),
    ),
    "months in service": (
        "Lot month,Shipped,1,2 / Jan,3,1,1 / Feb,2,1,",
        "shipments and returns",
        [(0, 1, 0), (0, 1, 0), (1, 2, 0), *unfailed(2, 1)],
        failed(1, 1, 2) + unfailed(2, 1),
    ),
    "a log that began late": (
        "bus,odometer,action / 1,900,failed / 1,950,failed / 1,960,reading / 2,800,failed"
        " / 2,840,failed / 2,870,reading",
        "original ones",
        failed(50, 40) + unfailed(10, 30),
        failed(900, 50, 800, 40) + unfailed(10, 30),
    ),
    "a position that never failed": (
        "bus,position,odometer,action / 1,L,40,failed / 1,R,45,failed / 1,,50,reading / 2,L,42,failed / 2,R,44,failed"
        " / 2,,50,reading / 3,L,30,failed / 3,,60,reading",
        "have no row",
        failed(40, 45, 42, 44, 30) + unfailed(10, 5, 8, 6, 30, 60),
        failed(40, 45, 42, 44, 30) + unfailed(10, 5, 8, 6, 30),
    ),
    "the start and end of a job": (
        "asset,start date,end date,type / 1,2024-01-01,2024-01-02,corrective / 1,2024-01-31,2024-02-02,corrective"
        " / 1,2024-03-01,2024-03-02,preventive",
        "What starts and ends",
        failed(30) + unfailed(30),
        failed(1, 2) + unfailed(1),
    ),
    "cancelled orders": (
        "asset,date,action,status / 1,2024-01-01,failed,Closed / 1,2024-01-11,failed,Cancelled"
        " / 1,2024-01-31,failed,Closed",
        "cancelled",
        failed(30),
        failed(10, 20),
    ),
    "a workshop for a location": (
        "bus,location,odometer,action / 1,Yard,4,failed / 1,Field,9,failed / 1,Yard,10,reading",
        "'location'",
        failed(4, 5) + unfailed(1),
        failed(4, 9) + unfailed(6, 1),
    ),
    "the length of a job": (
        "bus,date,duration (h),status / 1,2024-01-01,2,failed / 1,2024-01-31,3,failed / 1,2024-03-11,1,failed",
        "'duration (h)'",
        failed(30, 40),
        failed(1, 2, 3),
    ),
    "an action with two senses": (
        "bus,odometer,action / 1,0,fitted / 1,3,scheduled inspection / 1,8,failed / 1,9,reading",
        "'scheduled inspection'",
        failed(8) + unfailed(1),
        failed(5) + unfailed(3, 1),
    ),
    "cumulative ages sorted by age": (
        "bus,cumulative hours,status / 1,3,planned / 2,4,failed / 1,8,failed / 1,9,running / 2,9,running",
        "Whose age",
        failed(4, 5) + unfailed(3, 1, 5),
        failed(4, 8) + unfailed(3, 9, 9),
    ),
    "dates of failure": (
        "life,failure date / 5,2024-01-01 / 6, / 7,",
        "no value",
        failed(5) + unfailed(6, 7),
        failed(5, 6, 7),
    ),
    "the last inspection": (
        "last inspected,life,status / 4,6,F / 9,9,S",
        "known to work",
        [(4, 6, 0), *unfailed(9)],
        failed(6) + unfailed(9),
    ),
    "totals, and the parts that are left": (
        "hours,cumulative failures,survivors / 10,1,4 / 20,4,1",
        "'survivors'",
        [(0, 10, 0)] + [(10, 20, 0)] * 3 + unfailed(20),
        [(0, 10, 0)] + [(10, 20, 0)] * 3 + unfailed(10, 10, 10, 10, 20),
    ),
    "returns as totals, and zeros for months to come": (
        "Month,Shipped,1,2 / Jan-24,4,1,2 / Feb-24,2,1,0",
        "shipments and returns",
        [(0, 1, 0), (0, 1, 0), (1, 2, 0), (1, 2, 0), *unfailed(2, 1)],
        [(0, 1, 0), (0, 1, 0), (1, 2, 0), *unfailed(2, 2, 1)],
    ),
    "no reading after the last job": (
        "bus,date,odometer,action / 1,2024-01-01,0,fitted / 1,2024-02-10,400,failed / 2,2024-01-01,0,fitted"
        " / 2,2024-03-01,300,failed",
        "How long",
        failed(400, 300),
        failed(400, 300) + unfailed(200),
    ),
}
